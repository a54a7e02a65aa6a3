"""Cuts a long loop body into several loops, since a processor overlaps only short passes.

A pass is mostly one chain of operations that each wait for the last. While it waits, the processor
can begin the next pass only if that is a few dozen instructions ahead.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from rewardspikes.simulation.lanes.compiler.indexing import Loop

_SLOW_CALLS = {
    "exp": 14,
    "expm1": 14,
    "exprel": 20,
    "log": 20,
    "sin": 18,
    "cos": 18,
    "sqrt": 8,
    "rand": 12,
    "log_of_uniform": 20,
}
_OPERATIONS = re.compile(rf" [-+*<>&|] | (/) |\b({'|'.join(_SLOW_CALLS)})\(")
_DIVISION, _STAGE_LENGTH = 6, 16  # in units of one addition
_MIN_PASSES, _PASSES_AT_ONCE, _LONGEST_PERIOD = 4, 32, 128


@dataclass(frozen=True)
class Local:
    type: str
    name: str
    code: str

    def __str__(self) -> str:
        return f"const {self.type} {self.name} = {self.code};"

    @property
    def length(self) -> int:
        found = _OPERATIONS.findall(re.sub(r"\[[^][]*\]", "", self.code))
        return sum(_DIVISION if divides else _SLOW_CALLS.get(call, 1) for divides, call in found)


def is_slow(function: str) -> bool:
    return _SLOW_CALLS.get(function, 0) > _SLOW_CALLS["rand"]


def in_stages(loop: Loop, declared: Sequence[Local], rest: str, unroll: bool) -> str | None:
    """The loop over passes that do not depend on each other, or None if one loop does as well."""
    stages = _cut(declared)
    if len(stages) < 2 or loop.outer * loop.inner < _MIN_PASSES or loop.inner > _LONGEST_PERIOD:
        return None
    texts = ["\n".join(map(str, stage)) for stage in stages]
    texts[-1] += f"\n{rest}"
    words = [set(re.findall(r"\w+", text)) for text in texts]
    outers = max(_PASSES_AT_ONCE // loop.inner, 1)
    place, arrays = f"[(_outer - _first) * {loop.inner} + _inner]", []
    for number, stage in enumerate(stages):
        for local in stage:
            users = [k for k in range(number + 1, len(stages)) if local.name in words[k]]
            if users:
                arrays.append(f"{local.type} _all_{local.name}[{outers * loop.inner}];")
                texts[number] += f"\n_all_{local.name}{place} = {local.name};"
            for k in users:
                reload = Local(local.type, local.name, f"_all_{local.name}{place}")
                texts[k] = f"{reload}\n{texts[k]}"
    loops = (loop.over(text, "_first", "_last", unroll and text is texts[-1]) for text in texts)
    bound = loop.bound()
    return "\n".join(
        [
            f"for (int64_t _first = 0; _first < {bound}; _first += {outers}) {{",
            f"const int64_t _last = at_most<int64_t>(_first + {outers}, {bound});",
            *arrays,
            *loops,
            "}",
        ]
    )


def _cut(declared: Sequence[Local]) -> list[list[Local]]:
    stages: list[list[Local]] = [[]]
    lengths = [local.length for local in declared]
    length = 0
    for number, local in enumerate(declared):
        if length >= _STAGE_LENGTH and sum(lengths[number:]) >= _STAGE_LENGTH // 2:
            stages.append([])
            length = 0
        stages[-1].append(local)
        length += lengths[number]
    return stages
