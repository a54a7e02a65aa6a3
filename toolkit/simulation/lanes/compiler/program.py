"""One copy of a network as C++ source and the data that it starts with."""

import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from brian2 import BrianObject, CodeRunner, NetworkOperation

from rewardspikes.simulation.backends import Precision
from rewardspikes.simulation.divergence import CHECK_EVERY, watched_variables
from rewardspikes.simulation.lanes.compiler import events, monitors, pathways, updates
from rewardspikes.simulation.lanes.compiler.abstract_code import AbstractCode, refuse
from rewardspikes.simulation.lanes.compiler.buffers import Buffer, Events, Queue
from rewardspikes.simulation.lanes.compiler.calls import USERS_HEADERS
from rewardspikes.simulation.lanes.compiler.clocks import Clocks
from rewardspikes.simulation.lanes.compiler.context import Context
from rewardspikes.simulation.lanes.compiler.layout import Field, Layout, label
from rewardspikes.simulation.networks import groups, own_variables
from rewardspikes.simulation.operations import BatchedOperation

_STEPS: dict[str, Callable[[Context, Any], str]] = {
    "stateupdate": updates.state_update,
    "summed_variable": updates.summed_variable,
    "threshold": events.threshold,
    "spikegenerator": events.spike_generator,
    "reset": events.reset,
    "synapses": pathways.pathway,
    "statemonitor": monitors.state_monitor,
    "spikemonitor": monitors.event_monitor,
    "ratemonitor": monitors.rate_monitor,
}

_SOURCE = """{user_code}
namespace lanes {{
{state}

{steps}

EXPORT int64_t state_end() {{ return offsetof(State, {last}); }}

EXPORT void prepare(State* state) {{
State& s = *state;
{hoisted}
}}

// Bit l is set if a watched variable of lane l is not finite.
NOINLINE uint32_t not_finite(State& s) {{
return lane_bits({non_finite});
}}

EXPORT uint32_t diverged(State* state) {{ return not_finite(*state); }}

NOINLINE int run_ticks(State& s, int64_t ticks) {{
{locals}
for (; ticks > 0 && !{pause}; ticks--) {{
switch ({resume}) {{
case 0:
if (!{select}) return FINISHED;
{schedule}
}}
{resume} = 0;
{advance}
if (INCREMENT({ticks}) % {check_every}{unless_ending}) continue;
if (any(((from_lane_bits(not_finite(s)) & ~{failed}) | {ending}) & ~{ended})) return NOTICE;
}}
return PAUSED;
}}

EXPORT int advance(State* state, void** outside, int64_t ticks) {{
const FlushDenormals flush;
State& s = *state;
{outside} = int64_t(outside);
return run_ticks(s, ticks);
}}
}}  // namespace lanes
"""


_STOPWATCH = """#include <chrono>
static double seconds_now() {
using Clock = std::chrono::steady_clock;
return std::chrono::duration<double>(Clock::now().time_since_epoch()).count();
}"""


@dataclass(frozen=True)
class Options:
    precision: Precision
    units_at_once: int = 0
    """The lanes, if they are to hold neighbouring units of one copy. Zero if they hold copies."""
    varied: frozenset[Any] = frozenset()
    """The variables that each copy will start with values of its own."""
    until: Any = None
    """The variable that ends a copy early."""
    ends_at_once: bool = False
    """Whether `until` is looked at after every tick."""
    for_script: bool = False
    """Whether it is the only copy, which Brian2 itself checks for divergence."""
    profile: bool = False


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
    borrowed: dict[Any, np.ndarray]
    queues: list[Queue]
    delivery_rows: Field
    random_keys: dict[str, Field]
    noise_count: Field | None
    strays: dict[str, Field]
    """By what it indexes, the lanes in which an index has run out of range."""
    operations: list[Any]
    calls_each_copy: bool
    """Whether a user's Python code looks at this copy's own Brian2 objects during the run."""
    watched: dict[str, Any]
    written: set[Any]
    """The variables that a statement assigns to."""
    until: Any
    pause: Field
    failed: Field
    ended: Field
    resume: Field
    """Unless zero, the step is halfway, and goes on after the operation with this number."""
    seconds_spent: dict[str, Field]
    """By object, if it is profiled."""

    @cached_property
    def unused(self) -> dict[str, Any]:
        """The watched variables that no step touches, and so the compiled check does not see."""
        return {name: v for name, v in self.watched.items() if v not in self.layout.variables}

    def shares(self, variable: Any) -> bool:
        """Whether a batched operation may write it."""
        batched = (one for one in self.operations if isinstance(one, BatchedOperation))
        return any(variable is own for one in batched for own in one.shared.values())

    @property
    def inert(self) -> list[Field]:
        """The tables and variables that no run changes."""
        return self.layout.tables + [
            field
            for variable, field in self.layout.variables.items()
            if variable.constant and variable not in self.written and not self.shares(variable)
        ]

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


def compile_network(network: Any, options: Options) -> Program:
    """For a network whose objects hold `AbstractCode`."""
    objects, until = network.sorted_objects, options.until
    active = [item for item in objects if item.active and _does_something(item)]
    operations = [item for item in active if isinstance(item, NetworkOperation)]
    calls_each_copy = any(_looks_at_its_copy(item) for item in objects if item.active)
    in_python = _open_to_python(network, operations, calls_each_copy)
    layout = Layout(options.precision, options.units_at_once)
    if layout.is_warp and (operations or calls_each_copy):
        caller = next(item for item in objects if item in operations or _looks_at_its_copy(item))
        remedy = "The GPU cannot call Python. Use the lanes back end."
        raise refuse("Python code in the run", caller.name, remedy, "warps")
    written = _written(active)
    changing = {*options.varied, *written, *in_python}
    context = Context(layout, objects, changing, options.for_script)
    failed, ended = (layout.add(name, "mask") for name in ("failed", "ended"))
    resume = layout.add("resume", "int32_t")
    for variable in in_python:
        layout.state(variable)
    watched = {} if options.for_script else watched_variables(network, lambda v: v.get_value())
    spent = {item.name: layout.add("spent", "double") for item in active if options.profile}
    source = _source(context, active, watched, options, (failed, ended, resume), spent)
    return Program(
        network,
        source,
        layout,
        context.clocks,
        context.buffers,
        context.event_spaces,
        context.timed_arrays,
        context.borrowed,
        context.queues,
        context.delivery_rows,
        context.random_keys,
        context.noise_count,
        context.strays,
        operations,
        calls_each_copy,
        watched,
        written,
        until,
        context.pause,
        failed,
        ended,
        resume,
        spent,
    )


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
    options: Options,
    flags: tuple[Field, Field, Field],
    spent: dict[str, Field],
) -> str:
    layout, clocks, until = context.layout, context.clocks, options.until
    (failed, ended, resume), ticks = flags, layout.add("ticks", "int64_t")
    steps, fast, schedule, number = [], [], [], 0
    for item in active:
        due, total = clocks.due(item.clock), spent.get(item.name)
        if total:
            schedule.append(f"{total} -= seconds_now();")
        if isinstance(item, NetworkOperation):
            number += 1
            schedule.append(f"if ({due}) return {resume} = {number};\ncase {number}:;")
        else:
            body = _STEPS[item.codeobj.template](context, item)
            body = _with_constants_at_hand(body) if layout.units_at_once else body
            if item.name in context.counted:
                body = f"{context.noise_count}++;\n{body}"
            name = f"run_{label(item.name)}_{len(steps)}"
            steps.append(f"static inline DEVICE void {name}(State& s) {{\nBARRIER\n{body}\n}}")
            schedule.append(f"if ({due}) {name}(s);")
            if item.clock.id == clocks.fastest.id:
                fast.append(body)
        if total:
            schedule.append(f"{total} += seconds_now();")
    preamble = [*USERS_HEADERS, *context.user_code] if context.user_code else []
    if spent:
        preamble.append(_STOPWATCH)
    scans = [
        f"non_finite({field}, {layout.add('size', 'int64_t', (), variable.size)})"
        for variable in watched.values()
        if (field := layout.variables.get(variable))
    ]
    advance = clocks.advance()
    ending = "mask{}" if until is None else f"non_zero({layout.state(until)}, {until.size})"
    if layout.is_warp:
        each_tick = [clocks.select(), advance, *map(str, (context.pause, resume, ticks)), *fast]
        columns = {field.name for buffer in context.buffers for field in buffer.columns.values()}
        layout.arrange_for_warp(set(re.findall(r"\w+", " ".join(each_tick))) - columns)
    return _indented(
        _SOURCE.format(
            user_code="{user_code}",
            state=layout.declaration(),
            steps="\n\n".join(steps),
            last=next(reversed(layout.fields)),
            hoisted="\n".join(context.hoister.lines),
            pause=context.pause,
            outside=context.outside,
            resume=resume,
            locals=clocks.locals,
            select=clocks.select(),
            schedule="\n".join(schedule),
            advance=advance,
            ticks=ticks,
            check_every=CHECK_EVERY,
            unless_ending=f" && !any({ending} & ~{ended})" if options.ends_at_once else "",
            non_finite=" | ".join(scans) or "mask{}",
            failed=failed,
            ending=ending,
            ended=ended,
        )
    ).replace("{user_code}", "\n".join(preamble), 1)


def _with_constants_at_hand(body: str) -> str:
    """Local copies, or else the compiler would read each again after every store."""
    constant = re.compile(r"\bs\.((?:hoisted|size)_\d+)\b")
    names = dict.fromkeys(constant.findall(body))
    return "".join(f"const auto _{n} = s.{n};\n" for n in names) + constant.sub(r"_\1", body)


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
