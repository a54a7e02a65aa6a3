"""A network as `web/machine.js` takes it: the module, its starting memory, and a map of that."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from rewardspikes.lab.demo import SEEDS, View
from rewardspikes.lab.networks import Built
from rewardspikes.lab.sliders import Place
from rewardspikes.lab.webassembly import compiled
from rewardspikes.simulation.lanes.batch import Batch
from rewardspikes.simulation.lanes.compiler.layout import Field
from rewardspikes.simulation.lanes.deliveries import Deliveries
from rewardspikes.simulation.networks import find_variable


def exported(
    built: Built, view: View, sliders: Mapping[str, list[Place]], positive: Sequence[str]
) -> dict[str, Any]:
    program, batch = built.program, built.batch()
    network, layout = program.network, program.layout
    seeds = _seeds(built, batch)
    deliveries = Deliveries(batch)

    def variable(path: str) -> dict[str, Any]:
        found = find_variable(network, path)
        return _array(batch, layout.variables[found], found.size)

    def spikes(group: Any) -> dict[str, Any]:
        events = program.event_spaces[group.variables["_spikespace"]]
        units, count = _array(batch, events.units), _array(batch, events.count)
        return {"size": events.size, "units": units, "count": count}

    (record,) = program.buffers
    times, column = (
        record.columns[record.monitor.variables[n]] for n in ("t", view.curve.variable)
    )
    steps = [getattr(clock, "dt_", np.inf) for clock in program.clocks.clocks]
    written = [field for v, field in layout.variables.items() if v in program.written]
    return {
        "module": _packed(compiled(program)),
        "state": _packed(batch.memory.tobytes()),
        "stateEnd": _array(batch, next(reversed(layout.fields.values())))["offset"],
        "borrowed": [_packed(array.tobytes()) for array in program.borrowed.values()],
        "deliveries": {
            "counts": _array(batch, program.delivery_rows),
            "rows": len(deliveries.rows),
            "rowBytes": deliveries.rows[0].nbytes,
        },
        "seeds": seeds,
        "sliders": sliders,
        "pause": _array(batch, program.pause),
        "dt": float(min(steps)),
        "steps": _array(batch, program.clocks.steps),
        "fastestClock": int(np.argmin(steps)),
        "record": {
            "filled": _array(batch, record.filled),
            "times": _array(batch, times),
            "values": _array(batch, column),
            "stride": batch[column][0].size,
        },
        "decaying": [_array(batch, f) for f in written if batch[f].dtype == np.float32],
        "positive": [variable(path) for path in positive],
        "task": {name: variable(path) for name, path in view.variables.items()},
        "weights": variable(view.weights.variable),
        "swinging": view.weights.swinging and variable(view.weights.swinging),
        "spikes": [spikes(network[raster.group]) for raster in view.rasters],
    }


def _array(batch: Batch, field: Field, length: int | None = None) -> dict[str, Any]:
    values = batch[field]
    offset = values.ctypes.data - batch.memory.ctypes.data
    return {"offset": offset, "type": values.dtype.name, "length": int(length or values.size)}


def _seeds(built: Built, first: Batch) -> dict[str, Any]:
    """The 32-bit words of the state that depend on the seed, and their values for each."""

    def words(batch: Batch) -> np.ndarray:
        return batch.memory[: len(batch.memory) // 4 * 4].view("<u4")

    base, changes = words(first), []
    for own in (words(built.batch(seed)) for seed in SEEDS):
        changes.append((differing := np.flatnonzero(own != base), own[differing]))
    places = np.unique(np.concatenate([differing for differing, _ in changes]))
    table = np.tile(base[places], (len(SEEDS), 1))
    for row, (differing, values) in zip(table, changes, strict=True):
        row[np.searchsorted(places, differing)] = values
    return {"words": places.tolist(), "values": _packed(table.tobytes())}


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()
