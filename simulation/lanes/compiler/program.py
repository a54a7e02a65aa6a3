"""One copy of a network as C++ source and the data that it starts with."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from brian2 import BrianObject, CodeRunner, NetworkOperation

from ...backends import Precision
from ...divergence import CHECK_EVERY, watched_variables
from ...networks import groups, own_variables
from ...operations import BatchedOperation
from . import events, monitors, updates
from .abstract_code import AbstractCode, refuse
from .buffers import Buffer, Events
from .clocks import Clocks
from .context import Context
from .layout import Field, Layout

_STEPS: dict[str, Callable[[Context, Any], str]] = {
    "stateupdate": updates.state_update,
    "summed_variable": updates.summed_variable,
    "threshold": events.threshold,
    "spikegenerator": events.spike_generator,
    "reset": events.reset,
    "synapses": events.pathway,
    "statemonitor": monitors.state_monitor,
    "spikemonitor": monitors.event_monitor,
    "ratemonitor": monitors.rate_monitor,
}

_SOURCE = """{user_code}
namespace lanes {{
{state}

{steps}

extern "C" int64_t state_end() {{ return offsetof(State, {last}); }}

extern "C" void prepare(State* state) {{
State& s = *state;
{hoisted}
}}

__attribute__((noinline)) static int run_ticks(State& s, int64_t ticks) {{
for (; ticks > 0 && !{pause}; ticks--) {{
switch ({resume}) {{
case 0:
if (!{select}) return FINISHED;
{schedule}
}}
{resume} = 0;
{advance}
if (++{ticks} % {check_every}) continue;
if (any(((({non_finite}) & ~{failed}) | {ending}) & ~{ended})) return NOTICE;
}}
return PAUSED;
}}

extern "C" int advance(State* state, int64_t ticks) {{
const FlushDenormals flush;
return run_ticks(*state, ticks);
}}
}}  // namespace lanes
"""


@dataclass(frozen=True, eq=False)
class Program:
    """Constants are data, not source, so copies that differ only in values share one build."""

    network: Any
    source: str
    layout: Layout
    clocks: Clocks
    buffers: list[Buffer]
    event_spaces: dict[Any, Events]
    timed_arrays: dict[Any, Field]
    random_keys: dict[str, Field]
    strays: dict[str, Field]
    """By what it indexes, the lanes in which an index has run out of range."""
    operations: list[Any]
    calls_each_copy: bool
    """Whether a user's Python code looks at this copy's own Brian2 objects during the run."""
    watched: dict[str, Any]
    until: Any
    pause: Field
    failed: Field
    ended: Field

    @cached_property
    def shape(self) -> Hashable:
        """Equal for the copies that can run side by side."""
        shared = [
            f.values for f in self.layout.fields.values() if f.shared and f.values is not None
        ]
        settings = tuple(
            operation.settings if isinstance(operation, BatchedOperation) else None
            for operation in self.operations
        )
        return self.source, tuple(v.tobytes() for v in shared), settings, self.calls_each_copy


def compile_network(network: Any, precision: Precision, varied: set[Any], until: Any) -> Program:
    """For a network whose objects hold `AbstractCode`.

    `varied` are the variables that each copy will start with values of its own. `until` is the
    variable that ends a copy early, or None.
    """
    objects = network.sorted_objects
    active = [item for item in objects if item.active and _does_something(item)]
    operations = [item for item in active if isinstance(item, NetworkOperation)]
    calls_each_copy = any(_looks_at_its_copy(item) for item in objects if item.active)
    in_python = _open_to_python(network, operations, calls_each_copy)
    context = Context(precision, objects, varied | _written(active) | set(in_python))
    failed, ended = (context.layout.add(name, "mask") for name in ("failed", "ended"))
    for variable in in_python:
        context.layout.state(variable)
    watched = watched_variables(network, lambda variable: variable.get_value())
    source = _source(context, active, watched, until, failed, ended)
    return Program(
        network, source, context.layout, context.clocks, context.buffers, context.event_spaces,
        context.timed_arrays, context.random_keys, context.strays, operations, calls_each_copy,
        watched, until, context.pause, failed, ended,
    )  # fmt: skip


def _looks_at_its_copy(item: Any) -> bool:
    if isinstance(item, NetworkOperation):
        return not isinstance(item, BatchedOperation)
    return not type(item).after_run.__module__.startswith("brian2.")


def _open_to_python(network: Any, operations: list[Any], calls_each_copy: bool) -> list[Any]:
    """The variables that a network operation may write."""
    shared = [v for o in operations if isinstance(o, BatchedOperation) for v in o.shared.values()]
    for variable in shared:
        if not np.issubdtype(variable.dtype, np.floating):
            raise refuse("sharing a variable that is no float", variable.name, "Make it one.")
    if calls_each_copy:
        shared += [v for group in groups(network).values() for v in own_variables(group).values()]
    return shared


def _source(
    context: Context,
    active: list[Any],
    watched: dict[str, Any],
    until: Any,
    failed: Field,
    ended: Field,
) -> str:
    layout, clocks = context.layout, context.clocks
    resume, ticks = layout.add("resume", "int32_t"), layout.add("ticks", "int64_t")
    steps, schedule, number = [], [], 0
    for item in active:
        due = clocks.due(item.clock)
        if isinstance(item, NetworkOperation):
            number += 1
            schedule.append(f"if ({due}) return {resume} = {number};\ncase {number}:;")
        else:
            body = _STEPS[item.codeobj.template](context, item)
            steps.append(f"static inline void run_{item.name}(State& s) {{\n{body}\n}}")
            schedule.append(f"if ({due}) run_{item.name}(s);")
    scans = [
        f"non_finite({field}, {layout.add('size', 'int64_t', (), variable.size)})"
        for variable in watched.values()
        if (field := layout.variables.get(variable))
    ]
    advance = clocks.advance()
    ending = "mask{}" if until is None else f"non_zero({layout.state(until)}, {until.size})"
    return _indented(
        _SOURCE.format(
            user_code="{user_code}",
            state=layout.declaration(),
            steps="\n\n".join(steps),
            last=next(reversed(layout.fields)),
            hoisted="\n".join(context.hoister.lines),
            pause=context.pause,
            resume=resume,
            select=clocks.select(),
            schedule="\n".join(schedule),
            advance=advance,
            ticks=ticks,
            check_every=CHECK_EVERY,
            non_finite=" | ".join(scans) or "mask{}",
            failed=failed,
            ending=ending,
            ended=ended,
        )
    ).replace("{user_code}", "\n".join(["using namespace std;", *context.user_code]), 1)


def _does_something(item: Any) -> bool:
    """Whether the object has a step of its own. One whose step we cannot make is refused."""
    kind, run = type(item), type(item).run
    if isinstance(item, NetworkOperation):
        return True
    if run is not BrianObject.run:
        raise refuse(f"{kind.__name__}, which has a run() of its own", item.name)
    code = item.codeobj if isinstance(item, CodeRunner) else None
    if code is None and not item.code_objects:
        return False
    if not isinstance(code, AbstractCode) or code.template not in _STEPS:
        raise refuse(f"{kind.__name__}", item.name)
    return True


def _written(objects: list[Any]) -> set[Any]:
    written = set()
    for code in (item.codeobj for item in objects if isinstance(item, CodeRunner)):
        assert code is not None
        written |= {code.variables.get(s.var) for part in code.statements for s in part}
        written.add(code.options.get("_target_var"))
    return written


def _indented(source: str) -> str:
    depth, lines = -1, []
    for line in map(str.strip, source.splitlines()):
        opened = line.count("{") - line.count("}")
        if line:
            lines.append("  " * (depth + min(opened, 0)) + line)
        depth += opened
    return "\n".join(lines) + "\n"
