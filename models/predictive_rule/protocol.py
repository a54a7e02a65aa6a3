"""What the experiments share: a layer among the groups that stimulate, reward and watch it."""

from typing import Any

import numpy as np
from brian2 import Network, NeuronGroup, StateMonitor, linked_var

from ...simulation.recordings import Recording
from . import equations as eq
from .layer import PredictiveLayer

WEIGHTS = "layer_synapses.w"


class Protocol:
    def __init__(self, layer: PredictiveLayer, **namespace: Any) -> None:
        p = layer.parameters
        self.layer, self.objects = layer, []
        self.namespace = namespace | {"trial_steps": p.steps(p.trial)}

    def group(
        self,
        name: str,
        size: int,
        model: str = "",
        links: dict[str, Any] | None = None,
        **options: Any,
    ) -> Any:
        """A group that knows `step` and `number`, with a linked variable for each of `links`."""
        declared = "".join(f"{variable} : 1 (linked)\n" for variable in links or {})
        if "threshold" in options:
            options.setdefault("reset", "")  # tells Brian2 that none was forgotten
        group = NeuronGroup(
            size, eq.TRIAL_TIME + declared + model, clock=self.layer.clock,
            namespace=self.namespace, name=name, **options,
        )  # fmt: skip
        for variable, link in (links or {}).items():
            setattr(group, variable, link)
        self.objects.append(group)
        return group

    def each_trial(self, group: Any, code: str, order: int = 0) -> None:
        group.run_regularly(
            code, clock=self.layer.trial_clock, order=order, name=f"{group.name}_each_trial"
        )

    def watch(self, group: Any, *variables: str) -> None:
        """Samples the variables between trials, for `by_trial`."""
        monitor = StateMonitor(
            group, variables, np.arange(len(group)), clock=self.layer.trial_clock,
            when="before_start", order=-1, name=f"between_{group.name}",
        )  # fmt: skip
        self.objects.append(monitor)

    def network(self) -> Network:
        return Network(self.layer.objects, self.objects)


def links_to(group: Any, *variables: str) -> dict[str, Any]:
    return {variable: linked_var(group, variable) for variable in variables}


def by_trial(recording: Recording, path: str) -> np.ndarray:
    """A watched "group.variable", also asked for as final, at each trial's end: (trial, unit)."""
    name = path.replace(".", "_")
    return np.vstack([recording[f"between_{name}"].T[1:], recording[name]])


def spike_times(steps: np.ndarray, h: Any) -> np.ndarray:
    """In seconds, from values of `first_spike`; NaN where the cell was silent."""
    return np.where(steps < 0, np.nan, steps * float(h))
