"""Collects the groups and synapses of one network."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from brian2 import NeuronGroup, Synapses, linked_var

from ..parts import WINNER, rivalry, sum_at

type Links = Mapping[str, tuple[Any, str]]
"""For each linked variable, the group and the variable that it shows."""


@dataclass
class Wiring:
    namespace: dict[str, Any]
    objects: list[Any] = field(default_factory=list)

    def group(
        self, name: str, size: int, model: str, clock: Any, links: Links, **options: Any
    ) -> Any:
        namespace = self.namespace | options.pop("namespace", {})
        model = _with_links(model, links)
        group = NeuronGroup(size, model, clock=clock, namespace=namespace, name=name, **options)
        return self._add(group, links)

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
        """The (sources, targets) in `pairs`, or all to all."""
        model = _with_links(model, links or {})
        synapses: Any = Synapses(
            source, target, model, clock=target.clock, namespace=self.namespace, name=name,
            **options,
        )  # fmt: skip
        everyone = np.indices((len(source), len(target))).reshape(2, -1)
        sources, targets = everyone if pairs is None else pairs
        synapses.connect(i=sources, j=targets)
        return self._add(synapses, links or {})

    def rivals(self, name: str, group: Any, model: str, **options: Any) -> Any:
        """Each unit to every other."""
        others = np.nonzero(1 - np.eye(len(group)))
        return self.connect(name, group, group, model, others, **options)

    def choose(self, choice: Any, action: Any) -> None:
        """Just before the task's next step, gives it the unit of `choice` with most `votes`."""
        sum_at(self.rivals("ballot", choice, rivalry("votes")), "before_start", -2)
        sum_at(self.connect("act", choice, action, WINNER), "before_start", -1)

    def _add(self, item: Any, links: Links) -> Any:
        for name, (source, variable) in links.items():
            setattr(item, name, linked_var(source, variable))
        self.objects.append(item)
        return item


def _with_links(model: str, links: Links) -> str:
    return "\n".join([model, *(f"{name} : 1 (linked)" for name in links)])


def shown_from(group: Any, *names: str) -> dict[str, tuple[Any, str]]:
    """Links that keep their names."""
    return {name: (group, name) for name in names}


def plain_variables(names: str) -> str:
    return "\n".join(f"{name} : 1" for name in names.split())
