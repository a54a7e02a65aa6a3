"""The steps that visit every unit: state updates and summed variables."""

from typing import Any

import numpy as np

from rewardspikes.simulation.lanes.compiler import access
from rewardspikes.simulation.lanes.compiler.block import Block
from rewardspikes.simulation.lanes.compiler.context import Context
from rewardspikes.simulation.lanes.compiler.layout import Field, capacity
from rewardspikes.simulation.lanes.compiler.values import Value, convert

_SUMS_IN_REGISTERS = 32


def _block_over_group(context: Context, runner: Any) -> Block:
    size = int(np.ravel(runner.group.variables["N"].get_value())[0])
    block = Block(context, runner, np.arange(size), masked=False)
    block.nest_loop()
    return block


def state_update(context: Context, runner: Any) -> str:
    block = _block_over_group(context, runner)
    head, body = block.translate()
    return f"{head}\n{block.over_all()}" if body else head


def _summand(block: Block, target: Field) -> Value:
    return block.context.hoister(convert(block.look_up("_synaptic_var"), target.kind))


def _summed_by_threads(
    block: Block, targets: np.ndarray, target: Field, start: int, size: int
) -> str:
    """Stores the terms sorted by target, so that each thread can add up those of one target."""
    layout, order = block.context.layout, np.argsort(targets, kind="stable")
    terms = layout.array("terms", target.kind, (capacity(len(targets)),))
    first = layout.table("first_term", np.searchsorted(targets[order], range(size + 1)))
    index, summand = block.loop.index(np.argsort(order)), _summand(block, target)
    store = access.store(str(terms), index, summand, block.loop.active, flat=True)
    return f"{block.over_all(store)}\nadd_rows(&{target}[{start}], {size}, {terms}, {first});"


def summed_variable(context: Context, runner: Any) -> str:
    """Sums apart from the target, so that a few sums can stay in registers."""
    layout, options = context.layout, runner.codeobj.options
    target, start = layout.state(options["_target_var"]), options["_target_start"]
    size = len(runner.target)
    block = _block_over_group(context, runner)
    head, _ = block.translate()
    targets = context.take_as_fixed(options["_index_var"]) - start
    if layout.is_warp:
        return f"{head}\n{_summed_by_threads(block, targets, target, start, size)}"
    index, summand = block.loop.index(targets), _summand(block, target)
    few = size <= _SUMS_IN_REGISTERS
    sums = "_sums" if few else str(layout.array("sums", target.kind, (capacity(size),)))
    unroll = few and block.loop.period <= _SUMS_IN_REGISTERS
    rows = size + layout.units_at_once
    if block.loop.lanes == 1 and target.flat:
        add = f"{sums}[{index}] += ({summand})[0];"
    else:
        add = access.add_up(sums, index, summand, block.loop.active, target.flat)

    def each(count: int, statement: str) -> str:
        pragma = f"#pragma GCC unroll {count}" if few else ""
        return f"{pragma}\nfor (int64_t _k = 0; _k < {count}; _k++) {statement};"

    return "\n".join(
        [
            head,
            f"{target.c_type} _sums[{max(rows, 1)}];" if few else "",
            each(rows, f"{sums}[_k] = {target.c_type}{{}}"),
            block.over_all(add, unroll),
            each(size, f"{target}[{start} + _k] = {sums}[_k]"),
        ]
    )
