"""Intercepts each code string that a build function gives to Brian2, which drops comments."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, Literal

from brian2 import Equations, Group, Network, NeuronGroup, Synapses, get_unit
from brian2.core.clocks import EventClock
from brian2.core.names import find_name
from brian2.devices.device import RuntimeDevice

from rewardspikes.simulation.brian_internals import collect_clocks
from rewardspikes.simulation.equations import Line, condition_lines, model_lines, statement_lines
from rewardspikes.simulation.isolation import isolated
from rewardspikes.simulation.job import Build, Job
from rewardspikes.simulation.networks import build_network, run_namespace, unwrapped_errors

_READERS = {"model": model_lines, "code": statement_lines, "condition": condition_lines}
_NO_JOB = Job([], 1.0, "numpy", "double", (), lambda done: None)


@dataclass(frozen=True)
class CodeBlock:
    group: str
    place: str
    """`model`, `threshold`, `reset`, or the name of a pathway, an event or a runner."""
    kind: Literal["model", "code", "condition"]
    text: str
    when: str = ""
    """When the code runs, in words, if it runs on a clock."""
    original: str = ""
    """The group of which this one is a copy. See `copy_of`."""

    @property
    def named_after(self) -> str:
        """The GROUP in the names of its lines."""
        return self.original or self.group

    @property
    def lines(self) -> list[Line]:
        return list(_READERS[self.kind](self.text))


type Edit = Callable[[CodeBlock], str]
"""Gives the text that Brian2 is to get for a block."""
_listeners: list[tuple[Edit, list[tuple[str, CodeBlock]]]] = []
_originals: dict[str, str] = {}


@contextmanager
def copy_of(original: str, copy: str) -> Iterator[None]:
    """Declares that new groups whose names begin with `copy` are copies of those with `original`.

    The lines of a copy and its original share a name, so that a reading replaces both.
    """
    _originals[copy] = original
    try:
        yield
    finally:
        del _originals[copy]


def _original_of(group: str) -> str:
    copies = (copy for copy in _originals if group.startswith(copy))
    return next((_originals[copy] + group.removeprefix(copy) for copy in copies), "")


@contextmanager
def as_written() -> Iterator[None]:
    """Suspends `intercepted`, for groups that are made from code that has been edited already."""
    suspended = _listeners.copy()
    _listeners.clear()
    try:
        yield
    finally:
        _listeners[:] = suspended


def code_of(build: Build, inactive_too: bool = False) -> tuple[Network, list[CodeBlock]]:
    """Builds the network without running it, and gives the blocks of its active objects."""
    with isolated(RuntimeDevice(), 0, "double", {"codegen.target": "numpy"}), unwrapped_errors():
        with intercepted(lambda block: block.text) as seen:
            network = build_network(build, _NO_JOB)
        active = {item.name: item for item in network.sorted_objects if item.active or inactive_too}
    blocks = [
        replace(block, when=_schedule_of(active[owner])) if block.place == owner else block
        for owner, block in seen
        if owner in active and block.lines
    ]
    return network, blocks


def check_runs(build: Build) -> None:
    """Raises what Brian2 would as it prepares a run, such as for a wrong unit."""
    with isolated(RuntimeDevice(), 0, "double", {"codegen.target": "numpy"}), unwrapped_errors():
        network = build_network(build, _NO_JOB)
        collect_clocks(network)
        network.before_run(run_namespace(build, network))


def _schedule_of(runner: Any) -> str:
    if isinstance(runner.clock, EventClock):
        times = runner.clock.variables["times"].get_value()
        return "at the start" if len(times) <= 2 and times[0] == 0 else "at set times"
    return f"every {runner.clock.dt.in_best_unit(4, False).replace('. ', ' ')}"


@contextmanager
def intercepted(edit: Edit) -> Iterator[list[tuple[str, CodeBlock]]]:
    """Passes each block through `edit`, and lists the results with their objects' names.

    In nested contexts, the inner one gets the blocks as the outer one has edited them.
    """
    seen: list[tuple[str, CodeBlock]] = []
    methods = (
        (NeuronGroup, "__init__", _of_neurons),
        (Synapses, "__init__", _of_synapses),
        (NeuronGroup, "run_on_event", _of_event),
        (Group, "run_on_clock", _of_runner),
    )
    with ExitStack() as stack:
        for owner, name, blocks_of in () if _listeners else methods:
            original = getattr(owner, name)
            stack.callback(setattr, owner, name, original)
            setattr(owner, name, _intercepting(original, blocks_of))
        _listeners.append((edit, seen))
        stack.callback(_listeners.pop)
        yield seen


type _Found = Iterator[tuple[tuple[str, ...], str, Any]]
"""For each block: where it is among the arguments, its place and its kind."""


def _of_neurons(given: dict[str, Any]) -> _Found:
    yield ("model",), "model", "model"
    yield ("threshold",), "threshold", "condition"
    yield ("refractory",), "refractory", "condition"
    for event in given["events"] or ():
        yield ("events", event), event, "condition"


def _of_synapses(given: dict[str, Any]) -> _Found:
    yield ("model",), "model", "model"
    for side in ("on_pre", "on_post"):
        if isinstance(given[side], dict):
            yield from (((side, pathway), pathway, "code") for pathway in given[side])
        else:
            yield (side,), side, "code"


def _of_event(given: dict[str, Any]) -> _Found:
    yield ("code",), "reset" if given["event"] == "spike" else f"on_{given['event']}", "code"


def _of_runner(given: dict[str, Any]) -> _Found:
    yield ("code",), given["name"] or "run_on_clock", "code"


def _intercepting(original: Any, blocks_of: Callable[[dict[str, Any]], _Found]) -> Any:
    signature = inspect.signature(original)
    constructs = original.__name__ == "__init__"

    @wraps(original)
    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        bound = signature.bind(self, *arguments, **options)
        bound.apply_defaults()
        given, blocks, positions = bound.arguments, [], [len(seen) for _, seen in _listeners]
        if constructs:
            given["name"] = find_name(given["name"])
        group = given["name"] if constructs else self.name
        for (argument, *key), place, kind in list(blocks_of(given)):
            value = given[argument][key[0]] if key else given[argument]
            text = _as_text(value) if isinstance(value, Equations) else value
            if isinstance(text, str):
                block = CodeBlock(group, place, kind, text, original=_original_of(group))
                for edit, _ in _listeners:
                    block = replace(block, text=edit(block))
                if (edited := block.text) != text:
                    given[argument] = {**given[argument], key[0]: edited} if key else edited
                blocks.append(block)
        result = original(*bound.args, **bound.kwargs)
        owner = group if result is None else result.name
        for (_, seen), position in zip(_listeners, positions, strict=True):
            seen[position:position] = [(owner, block) for block in blocks]
        return result

    return method


def _as_text(equations: Any) -> str:
    def line(one: Any) -> str:
        unit = "1" if one.dim.is_dimensionless else repr(get_unit(one.dim))
        unit = unit if one.var_type == "float" else one.var_type
        left = f"d{one.varname}/dt" if one.varname in equations.diff_eq_names else one.varname
        right = f" = {one.expr.code}" if one.expr else ""
        flags = f" ({', '.join(one.flags)})" if one.flags else ""
        return f"{left}{right} : {unit}{flags}"

    return "\n".join(map(line, equations.values()))


def named_lines(blocks: Sequence[CodeBlock]) -> dict[str, list[tuple[CodeBlock, Line]]]:
    """Each line that computes something, by the name under which it is shown and replaced.

    GROUP.VARIABLE is the variable's equation; or else the statement that cites the paper; or else
    the first one. Its other statements are GROUP.VARIABLE:PLACE. A statement that a group runs in
    several places is listed once, with them all. A condition is GROUP.threshold, or its event.
    """
    alike: dict[tuple[str, str, str], list[tuple[CodeBlock, Line]]] = defaultdict(list)
    for block in blocks:
        for line in block.lines:
            if line.kind != "declaration":
                key = block.named_after, line.variable or block.place, line.code
                alike[key].append((block, line))

    def rank(places: list[tuple[CodeBlock, Line]]) -> tuple[bool, bool]:
        line = places[0][1]
        return line.kind != "equation", not line.number

    named: dict[str, list[tuple[CodeBlock, Line]]] = {}
    for (group, variable, _), places in sorted(alike.items(), key=lambda item: rank(item[1])):
        plain, further = f"{group}.{variable}", f"{group}.{variable}:{places[0][0].place}"
        numbered = (f"{further}:{number}" for number in range(2, len(alike) + 2))
        named[next(name for name in (plain, further, *numbered) if name not in named)] = places
    return named
