"""The commands as Python functions."""

import json
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ..simulation.api import checked_seeds
from .definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, find_experiment
from .execution.runner import Runner
from .execution.study import Study
from .exploration.sweeps import prepare_sweep
from .store.inventory import entries
from .store.requests import requests_for
from .store.runs import Run, Store, read_dataset


def run(
    name: str,
    /,
    *,
    seeds: Iterable[int] = (0,),
    reading: str = DEFAULT_READING,
    scale: str = DEFAULT_SCALE,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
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
    runner = Runner(Store(Path(out)), workers, progress, scheduler)
    requests = requests_for(
        model,
        experiment,
        reading=reading,
        scale=scale,
        backend=runner.choose_backend(backend),
        seeds=seeds,
        changes=parameters,
    )
    return along_seeds(runner.get(requests))


def sweep(
    name: str,
    /,
    vary: Mapping[str, Any] | None = None,
    *,
    points: str | PathLike[str] | Sequence[Mapping[str, Any]] | None = None,
    sobol: int | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    seeds: Iterable[int] | None = None,
    reading: str | None = None,
    scale: str | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    **parameters: Any,
) -> xr.Dataset:
    """Runs "MODEL.EXPERIMENT" at many points, and returns the metrics of each run.

    `vary` gives each parameter a sequence, or text as on the command line: "1,2,5",
    "10ms:50ms:5" or "1e-5:1e-3:5:log". Ranges without a count get `sobol` quasi-random values.
    `points` is a CSV or .xlsx file, or a sequence of mappings, and `sheet` chooses among a
    workbook's sheets. `decimal` is "point" or "comma", for text in which 1.234 could be either.
    The other arguments are those of `run`. A file's columns `seed`, `reading` and `scale` take
    the place of their defaults.

    A grid has one dimension for each parameter, and other designs have `point`; `seed` comes
    last. `status` is `ok`, `failed`, or `skipped` where the values do not go together.
    """
    model, experiment = find_experiment(name)
    runner = Runner(Store(Path(out)), workers, progress, scheduler)
    study = Study(
        model,
        DEFAULT_READING if reading is None else reading,
        DEFAULT_SCALE if scale is None else scale,
        runner.choose_backend(backend),
        runner,
        tuple(checked_seeds((0,) if seeds is None else seeds)),
    )
    options = {"seeds": seeds, "reading": reading, "scale": scale}
    chosen = [option for option, value in options.items() if value is not None]
    return prepare_sweep(
        study, experiment, vary or {}, points, sobol, parameters, chosen, decimal, sheet
    ).run()


def stored_runs(name: str = "", /, *, out: str | PathLike[str] = "results") -> pd.DataFrame:
    """One row for each stored run of "MODEL" or "MODEL.EXPERIMENT", or for every one."""
    rows = [entry.plain() for entry in entries(Store(Path(out)), name)]
    return pd.json_normalize(rows)


def load_run(path: str | PathLike[str]) -> xr.Dataset:
    """One stored run, whole, with its provenance as attributes."""
    return read_dataset(Path(path))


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
    joined.attrs = first.header.origin
    return joined.assign_attrs(parameters=json.dumps(first.parameters.plain())).assign_coords(
        seed=[one.request.seed for one in runs],
        status=("seed", [one.status for one in runs]),
        failure=("seed", [one.failure for one in runs]),
    )
