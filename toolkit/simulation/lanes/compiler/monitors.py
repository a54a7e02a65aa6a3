"""The steps that record. Each fills a buffer of fixed size, which Python empties when asked."""

from typing import Any

import numpy as np

from rewardspikes.simulation.lanes.compiler import access
from rewardspikes.simulation.lanes.compiler.block import Block
from rewardspikes.simulation.lanes.compiler.buffers import Buffer
from rewardspikes.simulation.lanes.compiler.context import Context
from rewardspikes.simulation.lanes.compiler.indexing import ALL_LANES, Loop, place
from rewardspikes.simulation.lanes.compiler.layout import Field
from rewardspikes.simulation.lanes.compiler.values import Value, convert


def _buffer_rows(context: Context) -> int:
    """For each recorded variable: half a megabyte with AVX-512. A GPU holds thousands of copies."""
    return 128 if context.layout.is_warp else 8192


def _column(context: Context, variable: Any, shape: tuple[int, ...]) -> Field:
    dtype, layout = np.dtype(variable.dtype), context.layout
    kind = "wide" if dtype == np.float64 else {"b": "mask", "f": "real"}.get(dtype.kind, "integer")
    name = f"{variable.owner.name}_{variable.name}"
    return layout.add(name, kind, shape, flat=bool(layout.units_at_once))


def _note(column: Field, value: Value, row: str = "", index: Value | None = None) -> str:
    array, index = f"{column}{row}", index or place("_row")
    return access.store(array, index, convert(value, column.kind), ALL_LANES, column.flat)


def _sampled(context: Context, runner: Any, columns: dict[Any, Field], fill: str) -> str:
    """Takes one sample in each step."""
    rows = next((field.shape[0] for field in columns.values()), _buffer_rows(context))
    times = context.layout.add("times", "double", (rows,))
    filled = context.layout.add("filled", "int64_t")
    context.buffers.append(Buffer(runner, filled, {**columns, runner.variables["t"]: times}))
    return f"""const int64_t _row = INCREMENT({filled}) - 1;
        {times}[_row] = {context.clocks.time(runner.clock)};
        {fill}
        {context.pause} |= {filled} == {rows};"""


def state_monitor(context: Context, runner: Any) -> str:
    block = Block(context, runner, np.array(runner.record), masked=False)
    block.fill_lanes()
    head, body = block.translate()
    loop, room = block.loop, _buffer_rows(context) * (8 if context.layout.units_at_once else 1)
    shape = max(room // max(len(runner.record), 1), 1), loop.outer * loop.lanes
    columns, index = {}, loop.index(np.arange(len(runner.record)))
    for name in sorted(runner.record_variables):
        column = columns[runner.variables[name]] = _column(context, runner.variables[name], shape)
        body += f"\n{_note(column, block.look_up(f'_to_record_{name}'), '[_row]', index)}"
    return _sampled(context, runner, columns, f"{head}\n{block.loop.over_all(body)}")


def rate_monitor(context: Context, runner: Any) -> str:
    variables = runner.codeobj.variables
    events = context.events(variables["_spikespace"])
    start, stop = variables["_source_start"].value, variables["_source_stop"].value
    column = _column(context, variables["rate"], (_buffer_rows(context),))
    rate = f"cast<wide>(_spikes) / {context.clocks.dt(runner.clock)} / {float(stop - start)}"
    fill = f"""integer _spikes{{}};
        {events.for_each("_spikes -= _active;", start, stop)}
        {_note(column, Value(f"({rate})", "wide"))}"""
    return _sampled(context, runner, {variables["rate"]: column}, fill)


def event_monitor(context: Context, runner: Any) -> str:
    layout, variables = context.layout, runner.codeobj.variables
    events = context.events(runner.codeobj.options["eventspace_variable"])
    start, stop = variables["_source_start"].value, variables["_source_stop"].value
    count = f"{layout.state(variables['count'])}[_unit - {start}]"
    count = f"INCREMENT({count});" if events.of_one_copy else f"{count} -= _active;"
    if not runner.record_variables:
        return events.for_each(count, start, stop)
    block = Block(context, runner, np.arange(start, stop), masked=True)
    head, body = block.translate()
    shape = (_buffer_rows(context) + max(events.rows, events.size),)
    filled, fired = layout.add("filled", "int64_t"), None
    body += f"\n{count}\nconst int64_t _row = INCREMENT({filled}) - 1;"
    if not events.of_one_copy:
        fired = layout.add("fired", "mask", shape)
        body += f"\n{fired}[_row] = _active;"
    columns = {}
    for name in sorted(runner.record_variables):
        column = columns[runner.variables[name]] = _column(context, runner.variables[name], shape)
        body += f"\n{_note(column, block.look_up(f'_to_record_{name}'))}"
    context.buffers.append(Buffer(runner, filled, columns, fired))
    return f"""{head}
        {events.for_each(Loop.at(f"_unit - {start}", body), start, stop)}
        {context.pause} |= {filled} >= {_buffer_rows(context)};"""
