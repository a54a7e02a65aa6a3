"""Runs one experiment, and opens stored runs."""

import json
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.definition.own_reading import parameters_under
from rewardspikes.experiments import single
from rewardspikes.experiments.options import RunOptions
from rewardspikes.experiments.videos import check_video
from rewardspikes.inputs.readings import GivenReading
from rewardspikes.inputs.record_specs import read_record_spec
from rewardspikes.store.inventory import entries
from rewardspikes.store.netcdf import read_dataset
from rewardspikes.store.runs import Run, Store


def run(
    name: str,
    /,
    *,
    seeds: Iterable[int] | None = None,
    reading: GivenReading | None = None,
    scale: str | None = None,
    record: str | Iterable[str] = (),
    windows: Any = (),
    start_from: str | PathLike[str] | xr.Dataset | None = None,
    frozen: bool | Mapping[str, bool] = False,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    reuse: bool = False,
    **parameters: Any,
) -> xr.Dataset:
    """Runs an experiment for each seed, or loads the runs that `out` already holds.

    A run on a task of your own is computed again by each call, since the task may read a file that
    has changed. `reuse` takes the stored run instead, as does a `depends_on` in the task's class.

    Args:
        name: "MODEL.EXPERIMENT", as `rewardspikes list` shows them.
        seeds: The seeds, such as `range(16)`. By default, seed 0.
        reading: The name of a reading, or a TOML file of your own. By default `working`.
        scale: The size of the protocol: "quick", which is the default, "standard" or "paper".
        record: The "GROUP.VARIABLE" and "GROUP.spikes" to keep.
        windows: When to record, as in `["10s:12s"]` or `[(0*second, 100*second, 1*second)]`.
        start_from: A stored run's file, or one seed of what this function returns. The new run goes
            on from there, and that run's settings and seed become the defaults.
        frozen: With `start_from`, switches learning off. A mapping also says whether each variable
            that the reading adds is held.
        backend: The simulator, such as "cpp" or "numpy". By default "lanes".
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the runs.
        out: The folder that holds the stored runs and the figures.
        progress: Whether to show a progress bar on standard error.
        reuse: Whether to take the runs that earlier calls made on a task of your own.
        parameters: Values by name, as numbers, Brian2 quantities or text such as "20 ms".

    Returns:
        A Dataset in SI units, with a leading `seed` dimension. Its coordinates `status` and
        `failure` mark the runs that diverged, whose metrics are NaN.

    Example:
        run("synaptic_bundles.train", seeds=range(4), n_motor=2)["score"].mean()
    """
    options = RunOptions(
        [reading], scale, seeds, backend, workers, scheduler, out, progress, reuse, parameters
    )
    runs = get_runs(
        options, name, record=record, windows=windows, start_from=start_from, frozen=frozen
    )
    return along_seeds(runs)


def get_runs(
    options: RunOptions,
    name: str,
    *,
    record: str | Iterable[str],
    windows: Any,
    start_from: str | PathLike[str] | xr.Dataset | None,
    frozen: bool | Mapping[str, bool],
    video: Path | None = None,
) -> list[Run]:
    """The runs behind `run`. A `video` that could not be written is refused before they start."""
    model, experiment = find_experiment(name)
    earlier = single.earlier_run(model, experiment, start_from, frozen, options.store)
    given = options.readings[-1] if options.readings else None
    reading = single.reading_of_run(model, given, earlier)
    requests = single.single_requests(
        model,
        experiment,
        reading=None if given is None else reading,
        scale=options.scale,
        backend=options.backend,
        seeds=(options.seeds or (options.first_seed,)) if "seeds" in options.chosen else None,
        changes=options.changes(parameters_under(model, experiment, reading)),
        record_spec=read_record_spec(record, windows),
        earlier=earlier,
        frozen=frozen,
    )
    if video:
        check_video(video, requests[0])
    single.announce_recording(requests, options.store)
    return options.runner.get(requests)


def stored_runs(name: str = "", /, *, out: str | PathLike[str] = "results") -> pd.DataFrame:
    """Lists the stored runs.

    Args:
        name: "MODEL" or "MODEL.EXPERIMENT". By default, every run is listed.
        out: The folder that holds the stored runs and the figures.

    Returns:
        A table with one row for each run, with its state, parameters, metrics and `path`.
    """
    rows = [entry.to_json() for entry in entries(Store(Path(out).expanduser()), name)]
    return pd.json_normalize(rows)


def load_run(path: str | PathLike[str]) -> xr.Dataset:
    """Opens one stored run.

    Args:
        path: The run's `.nc` file, as `stored_runs` lists it.

    Returns:
        The whole run, with its provenance as attributes.
    """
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
    joined.attrs = first.header.provenance
    return joined.assign_attrs(parameters=json.dumps(first.parameters.to_json())).assign_coords(
        seed=[one.request.seed for one in runs],
        status=("seed", [one.status for one in runs]),
        failure=("seed", [one.failure for one in runs]),
    )
