"""Recorded spikes for Neo, and so for Elephant and its like."""

from importlib import import_module
from typing import Any

import numpy as np
import xarray as xr

from rewardspikes.definition.recorder import RECORDED, spike_units
from rewardspikes.foundation.errors import UserError


def to_neo(data: xr.Dataset) -> Any:
    """Converts recorded spikes for Neo. It needs the extra `neo`.

    Args:
        data: What `run` returns with `record=["GROUP.spikes"]`, or one seed of it.

    Returns:
        A `neo.Block` with one segment for each seed and window, and one spike train for each unit.
        Segments are annotated with their `seed`, and trains with their `group` and `unit`.
    """
    try:
        neo = import_module("neo")
    except ImportError:
        raise UserError("This needs Neo. Install it: pip install 'rewardspikes[neo]'.") from None
    names = [str(name) for name, array in data.data_vars.items() if "size" in array.attrs]
    if not names:
        raise UserError("This run holds no spikes. Run it with record=['GROUP.spikes'].")
    block = neo.Block(name=f"{data.attrs.get('model')}.{data.attrs.get('experiment')}")
    runs = [data.sel(seed=seed) for seed in data["seed"].values] if "seed" in data.dims else [data]
    for run in runs:
        seed = int(run["seed"] if "seed" in run.coords else run.attrs["seed"])
        windows = np.reshape(run[names[0]].attrs["windows"], (-1, 2)).copy()
        # A run that ends when it is done has its own length, and the attribute is the first seed's.
        last = max(np.nanmax(run[name].values, initial=0) for name in names)
        windows[-1, 1] = max(windows[-1, 1], last)
        for start, stop in windows:
            segment = neo.Segment(seed=seed)
            for name in names:
                segment.spiketrains.extend(
                    _trains(neo, run, name, start, stop, stop == windows[-1, 1])
                )
            block.segments.append(segment)
    return block


def _trains(
    neo: Any, run: xr.Dataset, name: str, start: float, stop: float, last: bool
) -> list[Any]:
    times, units = run[name].values, spike_units(run, name)
    inside = (times >= start - 1e-9) & (last | (times < stop - 1e-9))
    group = run[name].attrs[RECORDED].partition(".")[0]
    span = {"units": "s", "t_start": start, "t_stop": stop}
    return [
        neo.SpikeTrain(times[inside & (units == unit)].clip(start), **span, group=group, unit=unit)
        for unit in range(int(run[name].attrs["size"]))
    ]
