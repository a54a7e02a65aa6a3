"""The steps that make events and answer them: thresholds, generators and resets."""

from typing import Any

import numpy as np

from rewardspikes.simulation.lanes.compiler import access
from rewardspikes.simulation.lanes.compiler.block import Block
from rewardspikes.simulation.lanes.compiler.context import Context
from rewardspikes.simulation.lanes.compiler.indexing import Loop, place
from rewardspikes.simulation.lanes.compiler.layout import capacity
from rewardspikes.simulation.lanes.compiler.screening import screened
from rewardspikes.simulation.lanes.compiler.values import Value, convert

_BUSY = 64, 512
"""The sizes of the groups that list their events without branches. In larger ones, most vectors
have no event."""


def threshold(context: Context, runner: Any) -> str:
    options, variables = runner.codeobj.options, runner.codeobj.variables
    events = context.events(options["eventspace_variable"])
    block = Block(context, runner, np.arange(events.size), masked=False)
    block.nest_loop()
    head, _ = block.translate()
    fired = convert(block.look_up("_cond"), "mask")
    if events.of_one_copy:
        lanes = block.loop.active if block.loop.lanes > 1 else "first_lanes(1)"
        function = "list_many_units" if _BUSY[0] <= events.size <= _BUSY[1] else "list_units"
        note = f"_found = {function}({fired} & {lanes}, _pass, {events.units}, _found);"
    else:
        note = f"""const mask _active = {fired};
            {events.fired}[_pass] = _active;
            {events.units}[_found] = _pass;
            _found += any(_active);"""
    code = f"{head}\nint32_t _found = 0;\n{screened(block, note)}\n{events.count} = _found;"
    if options["_uses_refractory"]:
        free, last = (context.layout.state(variables[v]) for v in ("not_refractory", "lastspike"))
        now = context.clocks.value(variables["t"])
        mark = "\n".join(
            access.store(str(field), place("_unit"), value, "_active", field.flat)
            for field, value in ((free, Value("mask{}", "mask")), (last, convert(now, last.kind)))
        )
        code += "\n" + events.for_each(mark, 0, events.size)
    return code


def spike_generator(context: Context, runner: Any) -> str:
    layout, variables = context.layout, runner.codeobj.variables
    events = context.events(variables["_spikespace"])
    steps = np.append(variables["_timebins"].get_value(), np.iinfo(np.int32).max)
    shape = (capacity(len(steps)),)
    listed = events.listed or events.of_one_copy
    arguments = (
        context.clocks.step(runner.clock),
        layout.add("period", "integer", (), variables["_period_bins"].get_value()[0]),
        layout.array("spike_steps", "integer", shape, steps),
        layout.array("spike_sources", "integer", shape, variables["neuron_index"].get_value()),
        f"{layout.state(variables['_lastindex'])}[0]",
        *(() if listed else (events.size,)),
        *(events.fired, events.units, events.count),
    )
    for name in ("spike_time", "neuron_index", "period"):
        context.take_as_fixed(runner.variables[name])
    function = "list_spikes" if listed else "generate_spikes"
    return f"{function}({', '.join(map(str, arguments))});"


def reset(context: Context, runner: Any) -> str:
    events = context.events(runner.codeobj.options["eventspace_variable"])
    block = Block(context, runner, np.arange(events.size), masked=True)
    head, body = block.translate()
    return f"{head}\n{events.for_each(Loop.at('_unit', body), 0, events.size)}"
