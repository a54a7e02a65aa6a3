"""What the experiments share: a layer among the groups that stimulate, reward and watch it."""

from typing import Any

import numpy as np
from brian2 import Network, StateMonitor

from ...simulation.recordings import Recording
from ..assembly import Assembly, Links
from . import equations as eq
from .layer import PredictiveLayer

WEIGHTS = "layer_synapses.w"


class Protocol:
    def __init__(self, layer: PredictiveLayer, **namespace: Any) -> None:
        p, self.layer = layer.parameters, layer
        self.assembly = Assembly(namespace | {"trial_steps": p.steps(p.trial)})

    def group(
        self, name: str, size: int, model: str = "", links: Links | None = None, **options: Any
    ) -> Any:
        """A group that knows `step` and `number`."""
        if "threshold" in options:
            options.setdefault("reset", "")  # tells Brian2 that none was forgotten
        model = eq.TRIAL_TIME + model
        return self.assembly.group(name, size, model, self.layer.clock, links, **options)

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
        self.assembly.objects.append(monitor)

    def network(self) -> Network:
        return Network(self.layer.objects, self.assembly.objects)


def by_trial(recording: Recording, path: str) -> np.ndarray:
    """A watched "group.variable", also asked for as final, at each trial's end: (trial, unit)."""
    name = path.replace(".", "_")
    return np.vstack([recording[f"between_{name}"].T[1:], recording[name]])


def spike_times(steps: np.ndarray, h: Any) -> np.ndarray:
    """In seconds, from values of `first_spike`; NaN where the cell was silent."""
    return np.where(steps < 0, np.nan, steps * float(h))
