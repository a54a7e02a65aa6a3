"""The steps that record. Each fills a buffer of fixed size, which Python empties when asked."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .block import Block
from .indexing import Loop
from .layout import Field
from .values import convert

if TYPE_CHECKING:
    from .program import Program

_BUFFER_ROWS = 8192
"""Vectors for each recorded variable: half a megabyte with AVX-512."""


@dataclass(frozen=True)
class Buffer:
    filled: Field
    columns: dict[Any, Field]
    """Where each of the monitor's Brian2 variables is collected."""
    fired: Field | None = None
    """For events: the lanes to which each row belongs."""


def _column(program: "Program", variable: Any, shape: tuple[int, ...]) -> Field:
    dtype = np.dtype(variable.dtype)
    kind = "wide" if dtype == np.float64 else {"b": "mask", "f": "real"}.get(dtype.kind, "integer")
    return program.layout.add(f"{variable.owner.name}_{variable.name}", kind, shape)


def _sampled(program: "Program", runner: Any, columns: dict[Any, Field], fill: str) -> str:
    """Takes one sample in each step."""
    rows = next((field.shape[0] for field in columns.values()), _BUFFER_ROWS)
    times = program.layout.add("times", "double", (rows,))
    filled = program.layout.add("filled", "int64_t")
    program.buffers.append(Buffer(filled, {**columns, runner.variables["t"]: times}))
    return f"""const int64_t _row = {filled}++;
        {times}[_row] = {program.clocks.time(runner.clock)};
        {fill}
        {program.pause} |= {filled} == {rows};"""


def state_monitor(program: "Program", runner: Any) -> str:
    block = Block(program, runner, np.array(runner.record), masked=False)
    head, body = block.translate()
    shape = max(_BUFFER_ROWS // max(len(runner.record), 1), 1), len(runner.record)
    columns = {}
    for name in sorted(runner.record_variables):
        column = columns[runner.variables[name]] = _column(program, runner.variables[name], shape)
        value = convert(block.look_up(f"_to_record_{name}"), column.kind)
        body += f"\n{column}[_row][_pass] = {value};"
    return _sampled(program, runner, columns, f"{head}\n{block.loop.over_all(body)}")


def rate_monitor(program: "Program", runner: Any) -> str:
    variables = runner.codeobj.variables
    events = program.events(variables["_spikespace"])
    start, stop = variables["_source_start"].value, variables["_source_stop"].value
    column = _column(program, variables["rate"], (_BUFFER_ROWS,))
    rate = f"cast<wide>(_spikes) / {program.clocks.dt(runner.clock)} / {float(stop - start)}"
    fill = f"""integer _spikes{{}};
        {events.for_each("_spikes -= _active;", start, stop)}
        {column}[_row] = cast<{column.kind}>({rate});"""
    return _sampled(program, runner, {variables["rate"]: column}, fill)


def event_monitor(program: "Program", runner: Any) -> str:
    layout, variables = program.layout, runner.codeobj.variables
    events = program.events(runner.codeobj.options["eventspace_variable"])
    start, stop = variables["_source_start"].value, variables["_source_stop"].value
    count = f"{layout.state(variables['count'])}[_unit - {start}] -= _active;"
    if not runner.record_variables:
        return events.for_each(count, start, stop)
    block = Block(program, runner, np.arange(start, stop), masked=True)
    head, body = block.translate()
    shape = (_BUFFER_ROWS + events.size,)
    filled, fired = layout.add("filled", "int64_t"), layout.add("fired", "mask", shape)
    body += f"\n{count}\nconst int64_t _row = {filled}++;\n{fired}[_row] = _active;"
    columns = {}
    for name in sorted(runner.record_variables):
        column = columns[runner.variables[name]] = _column(program, runner.variables[name], shape)
        body += f"\n{column}[_row] = {convert(block.look_up(f'_to_record_{name}'), column.kind)};"
    program.buffers.append(Buffer(filled, columns, fired))
    return f"""{head}
        {events.for_each(Loop.at(f"_unit - {start}", body), start, stop)}
        {program.pause} |= {filled} >= {_BUFFER_ROWS};"""
