"""The step that delivers spikes to synapses, at once or through a queue."""

import re
from typing import Any

import numpy as np

from rewardspikes.simulation.brian_internals import spikes_in_transit
from rewardspikes.simulation.lanes.compiler.abstract_code import refuse
from rewardspikes.simulation.lanes.compiler.block import Block
from rewardspikes.simulation.lanes.compiler.buffers import Events, Queue
from rewardspikes.simulation.lanes.compiler.context import Context
from rewardspikes.simulation.lanes.compiler.layout import MAX_LANES, capacity
from rewardspikes.simulation.lanes.compiler.stages import is_slow

_MAX_UNROLLED = 20_000  # characters


def pathway(context: Context, runner: Any) -> str:
    """Delivers in the order of Brian2's queue: oldest spike first, then by source and synapse."""
    events = context.events(runner.source.variables[runner.eventspace_name])
    sources = context.take_as_fixed(runner.synapse_sources)
    seconds = context.take_as_fixed(runner.variables["delay"]).astype(float)
    delays = (seconds / runner.source.clock.dt_ + 0.5).astype(np.int64)
    if (delays < 0).any():
        raise refuse("negative delays", runner.name, "Make every delay zero or more.")
    slots = int(delays.max(initial=0)) + 1
    # The synapses that share a source and a delay form a row.
    keys = sources.astype(np.int64) * slots + delays
    order = np.argsort(keys, kind="stable").astype(np.int32)
    keys = keys[order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))

    block = Block(context, runner, order, masked=True)
    pending = spikes_in_transit(runner)
    at_once = slots == 1 and not pending
    if at_once and _is_dense(keys, starts) and block.fill_lanes_by_row(keys, len(starts)):
        (head, body), lowest = block.translate(), int(keys[0])
        unroll = block.loop.inner * len(body) < _MAX_UNROLLED
        row = block.loop.over(body, f"_unit - {lowest}", f"_unit - {lowest} + 1", unroll)
        return f"if (!{events.count}) return;\n{head}\n{events.for_each(row, lowest, keys[-1] + 1)}"
    if len(keys) >= 2 * len(starts) and _has_slow_calls(runner.codeobj):
        block.fill_lanes(keys)
    head, body = block.translate()

    if at_once:
        first = context.layout.table("first_synapse", np.searchsorted(keys, range(events.size + 1)))
        row = block.loop.between(f"{first}[_unit]", f"{first}[_unit + 1]", body)
        return f"if (!{events.count}) return;\n{head}\n{events.for_each(row, 0, events.size)}"
    first_row = np.searchsorted(keys[starts] // slots, range(events.size + 1))
    most = events.listed * int(np.diff(first_row).max()) or len(starts)
    ring = 1 << (max(slots, len(pending)) - 1).bit_length()
    lists, now = (
        context.layout.add("lists", "int32_t", (ring, 2)),
        context.layout.add("now", "int64_t"),
    )
    context.queues.append(queue := Queue(runner, order, lists, now, most, pending))
    tables = first_row, np.append(starts, len(keys)), keys[starts] % slots
    row = block.loop.between("_all[_row].first", "_all[_row].last", body)
    return f"{head}\n{_queued(context, queue, events, tables, row)}"


def _is_dense(sources: np.ndarray, starts: np.ndarray) -> bool:
    """Whether neighbouring sources have rows of one length, which is worth some vectors."""
    lengths = np.diff(starts, append=len(sources))
    if not len(lengths) or lengths.min() < MAX_LANES or np.ptp(lengths):
        return False
    return sources[-1] - sources[0] + 1 == len(starts)


def _has_slow_calls(code: Any) -> bool:
    """Only those repay the cost of collecting a vector from scattered places."""
    text = " ".join(str(statement.expr) for statement in code.statements[1])
    return any(is_slow(name) or name == "randn" for name in re.findall(r"(\w+)\(", text))


def _queued(
    context: Context, queue: Queue, events: Events, tables: tuple[np.ndarray, ...], row: str
) -> str:
    names = "first_row", "first_synapse", "delay"
    first_row, first, delay = map(context.layout.table, names, tables)
    rows, lists, now, wrap = context.delivery_rows, queue.lists, queue.now, queue.lists.shape[0] - 1
    deliveries = context.array_outside(0, "Delivery")
    if context.layout.is_warp:  # the memory cannot grow, so it has room for spikes in every step
        if queue.pending:
            raise refuse("spikes from an earlier run", queue.pathway.name, backend="warps")
        room = capacity(int((tables[2] + 1).sum()))
        deliveries = f"(Delivery*){context.layout.add('deliveries', 'int32_t', (room, 4))}"
        rows = context.layout.add("delivery_rows", "int32_t", (3,), [0, 0, room])
    send = f"""for (int _row = {first_row}[_unit]; _row < {first_row}[_unit + 1]; _row++) {{
        const Delivery _spike = {{{first}[_row], {first}[_row + 1], 0, lane_bits(_active)}};
        ONCE(send(_all, {rows}, {lists}[({now} + {delay}[_row]) & {wrap}], _spike))
        }}"""
    return f"""Delivery* const _all = {deliveries};
        {events.for_each(send, 0, events.size)}
        for (int _row = {lists}[{now}][0]; _row; _row = _all[_row].next) {{
        BARRIER const mask _active = from_lane_bits(_all[_row].lanes);
        {row}
        }}
        ONCE(release(_all, {rows}, {lists}[{now}]); {now} = ({now} + 1) & {wrap})
        {context.pause} |= {rows}[1] > {rows}[2];"""
