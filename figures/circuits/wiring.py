"""What feeds what in a built network, and where a diagram disagrees with that."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from brian2 import Group, Subgroup, Synapses
from brian2.core.variables import ArrayVariable, Subexpression

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, Model
from rewardspikes.definition.experiment import Trial
from rewardspikes.figures.circuits.description import Circuit
from rewardspikes.simulation.code_blocks import code_of
from rewardspikes.simulation.job import Build

_ASSIGNED = re.compile(r"(?:^|;)\s*(\w+)\s*[-+*/]?=(?!=)", re.MULTILINE)
_OF_TARGET = re.compile(r"\b(\w+)_post\b")


@dataclass(frozen=True)
class Wiring:
    sizes: dict[str, int]
    """Of each group and each set of synapses, by name."""
    synapses: frozenset[str]
    feeds: frozenset[tuple[str, str, str]]
    """A source, a target, and the variable that passes between them unless they are connected."""

    def between(self, shown: Collection[str], left_out: Collection[str]) -> set[tuple[str, str]]:
        """The pairs of shown objects of which one feeds the other, be it through hidden ones."""
        steps = [feed[:2] for feed in self.feeds if not set(feed) & set(left_out)]
        pairs = set()
        for start in shown:
            reached, frontier = set(), {start}
            while frontier:
                found = {target for source, target in steps if source in frontier} - reached
                reached |= found
                frontier = found - set(shown)
            pairs |= {(start, end) for end in reached if end in shown and end != start}
        return pairs


def first_build(model: Model, name: str) -> Build | None:
    experiment = model.experiment(name)
    trial = Trial(experiment.settle(DEFAULT_READING, DEFAULT_SCALE, {}), 0)
    job = experiment.first_job([trial], "numpy")
    return job.copies[0].build if job else None


def wiring_of(build: Build) -> Wiring:
    """A variable that another group writes through a link counts as that group's."""
    network, blocks = code_of(build)
    groups: list[Any] = [
        one for one in network.sorted_objects if isinstance(one, Group) and not _is_aside(one)
    ]
    feeds, reads, writers = set(), set(), {}
    for group in groups:
        own = [block for block in blocks if block.group == group.name]
        code = "\n".join(block.text for block in own if block.kind == "code")
        written = set(_ASSIGNED.findall(code))
        for name in getattr(group, "equations", {}):
            if "linked" in group.equations[name].flags and name in group.variables:
                for home in _homes(group, name):
                    if name in written:
                        writers[home] = group.name, name
                    else:
                        reads.add((home, group.name, name))
        if isinstance(group, Synapses):
            source, target = (_whole(end).name for end in (group.source, group.target))
            feeds |= {(source, group.name, ""), (group.name, target, "")}
            text = "\n".join(line.code for block in own for line in block.lines)
            for name in set(_OF_TARGET.findall(_ASSIGNED.sub("", text))):
                reads.add(((target, name), group.name, name))
    feeds |= {(writers.get(home, home)[0], reader, name) for home, reader, name in reads}
    passed_on = {home for home, _, _ in reads}
    feeds |= {(by, home[0], name) for home, (by, name) in writers.items() if home not in passed_on}
    synapses = frozenset(group.name for group in groups if isinstance(group, Synapses))
    return Wiring({group.name: len(group) for group in groups}, synapses, frozenset(feeds))


def _homes(group: Any, name: str) -> set[tuple[str, str]]:
    """The group and the name of each stored variable behind a linked one."""
    variable: Any = group.variables[name]
    if isinstance(variable, Subexpression):
        used = variable.identifiers & group.variables.keys()
        return {home for one in used for home in _homes(group, one)}
    owner: Any = variable.owner
    return {(owner.name, variable.name)} if isinstance(variable, ArrayVariable) else set()


def _is_aside(group: Any) -> bool:
    is_pathway, is_monitor = hasattr(group, "prepost"), hasattr(group, "record")
    return is_pathway or is_monitor or _whole(group) is not group


def _whole(group: Any) -> Any:
    return group.source if isinstance(group, Subgroup) else group


def disagreements(circuit: Circuit, wiring: Wiring) -> Iterator[str]:
    """Each wrong name or size, each arrow that the network lacks, and each that it has besides."""
    parts = circuit.parts
    shown = {name for part in parts.values() for name in part.objects}
    for name in sorted(shown - wiring.sizes.keys()):
        yield f"the network has no {name}"
    for key, part in parts.items():
        if part.size and (size := wiring.sizes.get(part.objects[0])) != part.size:
            yield f"{key} has {size} units, not {part.size}"
    pairs = wiring.between(shown, circuit.bookkeeping)
    explained = {(a, b) for part in parts.values() for a in part.objects for b in part.objects}
    for arrow in circuit.arrows:
        source, target = parts[arrow.source], parts[arrow.target]
        drawn = {(a, b) for a in source.objects for b in target.objects}
        explained |= drawn
        one_group = source is not target and source.objects == target.objects
        if drawn and not (drawn & pairs or one_group):
            yield f"nothing leads from {arrow.source} to {arrow.target}"
    for source, target in sorted(pairs - explained):
        yield f"no arrow shows that {source} feeds {target}"
