"""The commands as Python functions."""

import json
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from ..simulation.backends import choose_backend
from .catalogue import DEFAULT_READING, DEFAULT_SCALE, find_experiment
from .requests import requests_for
from .runner import Runner
from .store import Run, Store

_COMMON = ("model", "experiment", "reading", "backend", "precision", "code", "versions")


def run(
    name: str,
    /,
    *,
    seeds: Iterable[int] = (0,),
    reading: str = DEFAULT_READING,
    scale: str = DEFAULT_SCALE,
    backend: str | None = None,
    workers: int | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    **parameters: Any,
) -> xr.Dataset:
    """Runs "MODEL.EXPERIMENT" for each seed, or loads what `out` already holds.

    Parameters are given by name, as numbers, Brian2 quantities or text such as "20 ms".
    The Dataset has a leading `seed` dimension and is in SI units. Its coordinates `status` and
    `failure` mark the runs that diverged, whose metrics are NaN.
    """
    model, experiment = find_experiment(name)
    requests = requests_for(
        model,
        experiment,
        reading=reading,
        scale=scale,
        backend=choose_backend(backend),
        seeds=seeds,
        changes=parameters,
    )
    return along_seeds(Runner(Store(Path(out)), workers, progress).get(requests))


def along_seeds(runs: Sequence[Run]) -> xr.Dataset:
    """Runs of one parameter set as one Dataset. Axes of different lengths are padded with NaN."""
    pieces = []
    for one in runs:
        data = one.data.assign_coords(
            {dim: range(size) for dim, size in one.data.sizes.items() if dim not in one.data.coords}
        )
        if one.failure:
            data = data.map(
                lambda array: array if array.dims else array.where(False), keep_attrs=True
            )
        pieces.append(data)
    joined = xr.concat(pieces, "seed", data_vars="all", join="outer", combine_attrs="override")
    first = runs[0]
    joined.attrs = {name: first.data.attrs[name] for name in _COMMON}
    return joined.assign_attrs(parameters=json.dumps(first.parameters.plain())).assign_coords(
        seed=[one.request.seed for one in runs],
        status=("seed", [one.status for one in runs]),
        failure=("seed", [one.failure for one in runs]),
    )
