"""A training run's log as a Dataset: each measure by iteration, and its last value as a metric."""

import numpy as np
import xarray as xr

from ...experiments.definition.results import measured
from .progress import Progress

_UNITS = {"rate": "Hz", "entropy": "bit"}


def result(progress: Progress, failure: str = "") -> xr.Dataset:
    data = xr.Dataset(
        coords={"iteration": progress.logged("iteration")}, attrs={"failure": failure}
    )
    for name in progress.names:
        values, unit = progress.logged(name), _UNITS.get(name, "1")
        if name != "iteration":
            dims = ("iteration", "layer", "release_probability")[: values.ndim]
            data[f"{name}_by_iteration"] = measured(dims, values, unit)
            if values.ndim == 1:
                data[name] = measured((), values[-1], unit)
    if "release_probability" in data.dims:
        bins = data.sizes["release_probability"]
        data.coords["release_probability"] = (np.arange(bins) + 0.5) / bins
    if "layer" in data.dims:
        data.coords["layer"] = 1 + np.arange(data.sizes["layer"])
    return data
