"""What `models.assembly` and `models.parts` of release 0.1.0 offered. No model uses it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from brian2 import NeuronGroup, Synapses, linked_var

type Links = Mapping[str, Any]
"""A `linked_var` for each of some dimensionless variables, which the model need not declare."""


@dataclass
class Assembly:
    namespace: dict[str, Any]
    objects: list[Any] = field(default_factory=list)

    def group(
        self,
        name: str,
        size: int,
        model: str,
        clock: Any,
        links: Links | None = None,
        **options: Any,
    ) -> Any:
        namespace = self.namespace | options.pop("namespace", {})
        model = _declaring(model, links or {})
        group = NeuronGroup(size, model, clock=clock, namespace=namespace, name=name, **options)
        return self._add(group, links or {})

    def connect(
        self,
        name: str,
        source: Any,
        target: Any,
        model: str = "",
        pairs: Any = None,
        links: Links | None = None,
        **options: Any,
    ) -> Any:
        """The (sources, targets) in `pairs`, or all to all. By default on the target's clock."""
        options.setdefault("clock", target.clock)
        model = _declaring(model, links or {})
        synapses: Any = Synapses(
            source, target, model, namespace=self.namespace, name=name, **options
        )
        everyone = np.indices((len(source), len(target))).reshape(2, -1)
        sources, targets = everyone if pairs is None else pairs
        synapses.connect(i=sources, j=targets)
        return self._add(synapses, links or {})

    def _add(self, item: Any, links: Links) -> Any:
        for variable, link in links.items():
            setattr(item, variable, link)
        self.objects.append(item)
        return item


def _declaring(model: str, links: Links) -> str:
    return "\n".join([model, *(f"{name} : 1 (linked)" for name in links)])


def links_to(group: Any, *variables: str) -> dict[str, Any]:
    """Links that keep their names."""
    return {variable: linked_var(group, variable) for variable in variables}


def plain_variables(names: str) -> str:
    return "\n".join(f"{name} : 1" for name in names.split())


WINNER = "value_post = i*int(beaten_pre == 0) : 1 (summed)"


def schedule(runner: Any, when: str, order: int = 0) -> None:
    runner.when, runner.order = when, order


def sum_at(synapses: Any, when: str, order: int) -> None:
    for updater in synapses.summed_updaters.values():
        schedule(updater, when, order)
