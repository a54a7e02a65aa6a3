"""One copy of a network as C++ source and the data that it starts with."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from brian2 import BrianObject, CodeRunner, NetworkOperation

from ..backends import Precision
from ..divergence import CHECK_EVERY, watched_variables
from ..networks import groups, own_variables
from ..operations import BatchedOperation
from ..recordings import Sources
from . import events, monitors, updates
from .capture import AbstractCode, refuse
from .clocks import Clocks
from .layout import Field, Layout
from .values import Hoister, Value

_STEPS: dict[str, Callable[["Program", Any], str]] = {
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


class Program:
    """Constants are data, not source, so copies that differ only in values share one build."""

    def __init__(self, network: Any, precision: Precision, varied: set[Any], until: Any) -> None:
        """`varied` are the variables that each copy will start with values of its own.

        `until` is the variable that ends a copy early, or None.
        """
        objects = network.sorted_objects
        self.network, self.layout = network, Layout(precision)
        self.hoister, self.clocks = Hoister(self.layout), Clocks(self.layout, objects)
        self.until, self.pause = until, self.layout.add("pause", "bool")
        self.failed, self.ended = (self.layout.add(name, "mask") for name in ("failed", "ended"))
        self.buffers: list[monitors.Buffer] = []
        self.random_keys: dict[str, Field] = {}
        self.strays: dict[str, Field] = {}
        self.timed_arrays: dict[Any, Field] = {}
        self.user_code: dict[str, None] = {}
        self._sources: dict[tuple[str, ...], Sources] = {}
        self._events: dict[Any, events.Events] = {}
        active = [item for item in objects if item.active and _does_something(item)]
        self.operations: list[Any] = [item for item in active if isinstance(item, NetworkOperation)]
        self.calls_each_copy = not all(isinstance(o, BatchedOperation) for o in self.operations)
        self._changing = varied | _written(active) | self._share_with_python()
        self.watched = watched_variables(network, lambda variable: variable.get_value())
        self.source = self._write_source(active)

    def sources(self, final: Sequence[str]) -> Sources:
        if (key := tuple(final)) not in self._sources:
            self._sources[key] = Sources.of(self.network, final)
        return self._sources[key]

    @cached_property
    def shape(self) -> Hashable:
        """Equal for the copies that can run side by side."""
        shared = [
            f.values for f in self.layout.fields.values() if f.shared and f.values is not None
        ]
        settings = tuple(getattr(operation, "settings", None) for operation in self.operations)
        return self.source, tuple(values.tobytes() for values in shared), settings

    def parameter(self, name: str, value: Any) -> Value:
        """A constant that each lane has its own value of."""
        dtype = np.asarray(value).dtype
        kind = {"b": "mask", "i": "integer", "u": "integer"}.get(dtype.kind, "free")
        if kind == "integer" and self.layout.precision == "single" and abs(value) >= 2**31:
            raise refuse("integers beyond 32 bits in single precision", name, "Use double.")
        field = self.layout.add(name, kind.replace("free", "wide"), (), value)
        return Value(str(field), kind, fixed=True)

    def events(self, eventspace: Any) -> "events.Events":
        if eventspace not in self._events:
            name = f"{eventspace.owner.name}{eventspace.name.removesuffix('space')}"
            self._events[eventspace] = events.Events.allocate(
                self.layout, name, eventspace.size - 1
            )
        return self._events[eventspace]

    def random_key(self, name: str) -> Field:
        if name not in self.random_keys:
            self.random_keys[name] = self.layout.add(f"{name}_key", "words", (2,))
        return self.random_keys[name]

    def stray_indices(self, what: str) -> Field:
        if what not in self.strays:
            self.strays[what] = self.layout.add("strays", "mask")
        return self.strays[what]

    def is_fixed(self, variable: Any) -> bool:
        return variable not in self._changing

    def take_as_fixed(self, variable: Any) -> np.ndarray:
        """The values of a variable on which the generated code or its tables now depend."""
        self.layout.structural[variable] = variable.get_value().copy()
        return self.layout.structural[variable]

    def _share_with_python(self) -> set[Any]:
        """Gives a place in the lanes to each variable that a network operation may write."""
        shared = [v for item in self.operations for v in getattr(item, "shared", {}).values()]
        for variable in shared:
            if not np.issubdtype(variable.dtype, np.floating):
                raise refuse("sharing a variable that is no float", variable.name, "Make it one.")
        if self.calls_each_copy:
            shared += [v for g in groups(self.network).values() for v in own_variables(g).values()]
        for variable in shared:
            self.layout.state(variable)
        return set(shared)

    def _write_source(self, active: list[Any]) -> str:
        resume, ticks = self.layout.add("resume", "int32_t"), self.layout.add("ticks", "int64_t")
        steps, schedule = [], []
        for item in active:
            due = self.clocks.due(item.clock)
            if isinstance(item, NetworkOperation):
                number = self.operations.index(item) + 1
                schedule.append(f"if ({due}) return {resume} = {number};\ncase {number}:;")
            else:
                body = _STEPS[item.codeobj.template](self, item)
                steps.append(f"static inline void run_{item.name}(State& s) {{\n{body}\n}}")
                schedule.append(f"if ({due}) run_{item.name}(s);")
        scans = [
            f"non_finite({field}, {self.layout.add('size', 'int64_t', (), variable.size)})"
            for variable in self.watched.values()
            if (field := self.layout.variables.get(variable))
        ]
        advance, until = self.clocks.advance(), self.until
        ending = (
            "mask{}" if until is None else f"non_zero({self.layout.state(until)}, {until.size})"
        )
        return _indented(
            _SOURCE.format(
                user_code="{user_code}",
                state=self.layout.declaration(),
                steps="\n\n".join(steps),
                last=next(reversed(self.layout.fields)),
                hoisted="\n".join(self.hoister.lines),
                pause=self.pause,
                resume=resume,
                select=self.clocks.select(),
                schedule="\n".join(schedule),
                advance=advance,
                ticks=ticks,
                check_every=CHECK_EVERY,
                non_finite=" | ".join(scans) or "mask{}",
                failed=self.failed,
                ending=ending,
                ended=self.ended,
            )
        ).replace("{user_code}", "\n".join(["using namespace std;", *self.user_code]), 1)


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
