"""The steps that make and deliver events: thresholds, generators, resets and synaptic pathways."""

from typing import Any

import numpy as np

from .abstract_code import refuse
from .block import Block
from .buffers import Events
from .context import Context
from .indexing import Loop
from .layout import capacity
from .values import convert


def threshold(context: Context, runner: Any) -> str:
    options, variables = runner.codeobj.options, runner.codeobj.variables
    events = context.events(options["eventspace_variable"])
    block = Block(context, runner, np.arange(events.size), masked=False)
    block.nest_loop()
    head, _ = block.translate()
    note = f"""const mask _active = {convert(block.look_up("_cond"), "mask")};
        {events.fired}[_pass] = _active;
        {events.units}[_found] = _pass;
        _found += any(_active);"""
    code = f"{head}\nint32_t _found = 0;\n{block.over_all(note)}\n{events.count} = _found;"
    if options["_uses_refractory"]:
        free, last = (context.layout.state(variables[v]) for v in ("not_refractory", "lastspike"))
        now = f"cast<wide>({context.clocks.value(variables['t'])})"
        mark = f"{free}[_unit] &= ~_active;\n{last}[_unit] = choose(_active, {now}, {last}[_unit]);"
        code += "\n" + events.for_each(mark, 0, events.size)
    return code


def spike_generator(context: Context, runner: Any) -> str:
    layout, variables = context.layout, runner.codeobj.variables
    events = context.events(variables["_spikespace"])
    steps = np.append(variables["_timebins"].get_value(), np.iinfo(np.int32).max)
    shape = (capacity(len(steps)),)
    arguments = (
        context.clocks.step(runner.clock),
        layout.add("period", "integer", (), variables["_period_bins"].get_value()[0]),
        layout.add("spike_steps", "integer", shape, steps),
        layout.add("spike_sources", "integer", shape, variables["neuron_index"].get_value()),
        layout.add("next_spike", "integer", (), variables["_lastindex"].get_value()[0]),
        *(() if events.listed else (events.size,)),
        *(events.fired, events.units, events.count),
    )
    for name in ("spike_time", "neuron_index", "period"):
        context.take_as_fixed(runner.variables[name])
    function = "list_spikes" if events.listed else "generate_spikes"
    return f"{function}({', '.join(map(str, arguments))});"


def reset(context: Context, runner: Any) -> str:
    events = context.events(runner.codeobj.options["eventspace_variable"])
    block = Block(context, runner, np.arange(events.size), masked=True)
    head, body = block.translate()
    return f"{head}\n{events.for_each(Loop.at('_unit', body), 0, events.size)}"


def pathway(context: Context, runner: Any) -> str:
    """Delivers in the order of Brian2's queue: oldest spike first, then by source and synapse."""
    layout = context.layout
    events = context.events(runner.source.variables[runner.eventspace_name])
    sources = context.take_as_fixed(runner.synapse_sources)
    seconds = context.take_as_fixed(runner.variables["delay"]).astype(float)
    delays = np.broadcast_to((seconds / runner.source.clock.dt_ + 0.5).astype(int), sources.shape)
    if (delays < 0).any():
        raise refuse("negative delays", runner.name, "Make every delay zero or more.")
    distinct, rank = np.unique(-delays, return_inverse=True)
    bucket = rank * events.size + sources
    order = np.argsort(bucket, kind="stable")
    bounds = np.searchsorted(bucket[order], np.arange(max(len(distinct), 1) * events.size + 1))
    first = layout.table("first_synapse", bounds)

    block = Block(context, runner, order, masked=True)
    head, body = block.translate()

    def deliver(source: Events, row: str, slot: str = "") -> str:
        synapses = (
            f"for (int _next = {first}[{row}], _last = {first}[{row} + 1]; _next < _last; _next++)"
            f" {{\n{Loop.at('_next', body)}\n}}"
        )
        return source.for_each(synapses, 0, events.size, slot)

    if not delays.any():
        return f"if (!{events.count}) return;\n{head}\n{deliver(events, '_unit')}"
    slots = 1 << int(delays.max()).bit_length()
    past = Events.allocate(layout, f"{runner.name}_past", events.size, slots, listed=events.listed)
    lags = layout.table("delays", -distinct)
    lag_count = layout.add("delay_count", "int32_t", (), len(distinct))
    step = context.clocks.step(runner.clock)
    remember = f"{past.units}[_now][_event] = _unit;\n{past.fired}[_now][{past.row}] = _active;"
    return f"""{head}
        const int64_t _now = {step} & {slots - 1};
        {past.count}[_now] = {events.count};
        {events.for_each(remember, 0, events.size)}
        for (int64_t _lag = 0; _lag < {lag_count}; _lag++) {{
        const int64_t _then = ({step} - {lags}[_lag]) & {slots - 1};
        {deliver(past, f"_lag * {events.size} + _unit", "[_then]")}
        }}"""
