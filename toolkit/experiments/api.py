"""The commands as Python functions."""

import json
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, Model, find_experiment
from rewardspikes.definition.experiment import Goal
from rewardspikes.execution import single
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.exploration import questions
from rewardspikes.exploration.comparison import Comparison
from rewardspikes.exploration.search import Search
from rewardspikes.exploration.sweeps import Sweep
from rewardspikes.inputs.readings import GivenReading
from rewardspikes.inputs.record_specs import read_record_spec
from rewardspikes.simulation.api import checked_seeds
from rewardspikes.store.inventory import entries
from rewardspikes.store.runs import Run, Store, read_dataset


def open_study(
    model: Model,
    reading: GivenReading,
    scale: str,
    seeds: Iterable[int] | None,
    backend: str | None,
    workers: int | None,
    scheduler: str | None,
    out: str | PathLike[str],
    progress: bool,
    reuse: bool = False,
) -> Study:
    runner = Runner(Store(Path(out), reuse), workers, progress, scheduler)
    chosen = () if seeds is None else tuple(checked_seeds(seeds))
    given: Any = reading
    return Study(model, given, scale, runner.choose_backend(backend), runner, chosen)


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
    """Runs "MODEL.EXPERIMENT" for each seed, or loads what `out` already holds.

    Parameters are given by name, as numbers, Brian2 quantities or text such as "20 ms".
    `reading` is a name or a TOML file. By default it is `working`, at the scale `quick`, on seed 0.

    `record` lists "GROUP.VARIABLE" and "GROUP.spikes" to keep, and `windows` says when, as in
    ["10s:12s"] or [(0*second, 100*second, 1*second)]. `start_from` is a stored run's file, or one
    seed of what this function returns. Its settings and seed are then the defaults, and `frozen`
    switches learning off. As a mapping, `frozen` also says whether each variable that the reading
    adds is held.

    A run on a task of your own is computed again by each call, since the task may read a file that
    has changed. `reuse` takes the stored one instead, as does a `depends_on` in the task's class.

    The Dataset has a leading `seed` dimension and is in SI units. Its coordinates `status` and
    `failure` mark the runs that diverged, whose metrics are NaN.
    """
    model, experiment = find_experiment(name)
    options = {"record": record, "windows": windows, "start_from": start_from, "frozen": frozen}
    options = _yielding(run, model, experiment, options, parameters)
    runner = Runner(Store(Path(out), reuse), workers, progress, scheduler)
    earlier = single.earlier_run(
        model, experiment, options["start_from"], options["frozen"], runner.store
    )
    requests = single.single_requests(
        model,
        experiment,
        reading=reading,
        scale=scale,
        backend=runner.choose_backend(backend),
        seeds=None if seeds is None else checked_seeds(seeds),
        changes=parameters,
        record_spec=read_record_spec(options["record"], options["windows"]),
        earlier=earlier,
        frozen=options["frozen"],
    )
    single.announce_recording(requests, runner.store)
    return along_seeds(runner.get(requests))


def _yielding(
    function: Any,
    model: Model,
    experiment: str | None,
    options: dict[str, Any],
    parameters: dict[str, Any],
) -> dict[str, Any]:
    """An outside model may have had a parameter of an option's name first, and keeps it."""
    specs = model.experiment(experiment).parameters.specs() if experiment else {}
    defaults = {name: function.__kwdefaults__[name] for name in options.keys() & specs.keys()}
    parameters |= {name: options[name] for name in defaults if options[name] is not defaults[name]}
    return options | defaults


def sweep(
    name: str,
    /,
    vary: Mapping[str, Any] | None = None,
    *,
    points: str | PathLike[str] | Sequence[Mapping[str, Any]] | None = None,
    sobol: int | None = None,
    sensitivity: int | None = None,
    metric: str | None = None,
    claims: str | Sequence[str] | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    seeds: Iterable[int] | None = None,
    reading: GivenReading | None = None,
    scale: str | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    reuse: bool = False,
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

    `sensitivity` is a number of samples of the ranges. It adds the Sobol indices `first` and
    `total` of `metric`, by default the experiment's goal, and its `seed_share`. With `claims`,
    "MODEL" is enough, and the Dataset has each claim's `verdict` and `estimate` at each point.
    """
    model, experiment = questions.find_subject(name, may_be_model=claims is not None)
    new = {"sensitivity": sensitivity, "metric": metric, "claims": claims}
    sensitivity, metric, claims = _yielding(sweep, model, experiment, new, parameters).values()
    options = {"seeds": seeds, "reading": reading, "scale": scale}
    study = open_study(
        model,
        DEFAULT_READING if reading is None else reading,
        DEFAULT_SCALE if scale is None else scale,
        seeds,
        backend,
        workers,
        scheduler,
        out,
        progress,
        reuse,
    )
    prepared = questions.prepare_sweep(
        study,
        experiment,
        vary or {},
        parameters,
        points=points,
        samples=sobol,
        sensitivity=sensitivity,
        claims=claims,
        decimal=decimal,
        sheet=sheet,
        chosen=[option for option, value in options.items() if value is not None],
    )
    if metric and isinstance(prepared, Sweep):
        questions.check_goal(prepared, metric, may_simulate=True)
    if not isinstance(prepared, Sweep) or sensitivity is None:
        return prepared.run()
    goal = Goal(metric) if metric else model.experiment(prepared.experiment).goal
    return questions.run_for_goal(prepared, goal)[0]


def compare(
    name: str,
    /,
    *readings: GivenReading,
    seeds: Iterable[int] | None = None,
    scale: str = DEFAULT_SCALE,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    reuse: bool = False,
    **parameters: Any,
) -> xr.Dataset:
    """Runs "MODEL.EXPERIMENT" under two readings, on the same 16 seeds unless told otherwise.

    Along `metric`, the Dataset has the second reading's `difference` from the first, its 95%
    interval from `low` to `high`, and the number of `seeds` in which both have a value. `value`
    holds each run's. A reading file that is given alone is compared with its base.
    """
    model, experiment = find_experiment(name)
    options = scale, seeds, backend, workers, scheduler, out, progress, reuse
    study = open_study(model, readings[0] if readings else DEFAULT_READING, *options)
    return Comparison.prepare(study, experiment, readings, parameters).run()


def search(
    name: str,
    /,
    vary: Mapping[str, Any],
    *,
    maximise: str | None = None,
    minimise: str | None = None,
    claims: str | Sequence[str] | None = None,
    trials: int = 48,
    seeds: Iterable[int] | None = None,
    reading: GivenReading = DEFAULT_READING,
    scale: str = DEFAULT_SCALE,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    reuse: bool = False,
    **parameters: Any,
) -> xr.Dataset:
    """Tries `trials` candidates for a metric of "MODEL.EXPERIMENT", or for claims of "MODEL".

    `vary` gives each parameter a range such as "10ms:1s:log", or a sequence of choices. `seeds`,
    by default 16, only judge the winner. Along `point`, the Dataset has each candidate's values,
    its `value` and its number of `tuning_seeds`. `best`, `start` and `gain` are from the fresh
    seeds, each with its interval along `bound`. The attribute `improves` says whether a gain was
    shown, and `reading` is the file that holds the winner.
    """
    model, experiment = questions.find_subject(name, may_be_model=True)
    study = open_study(
        model, reading, scale, seeds, backend, workers, scheduler, out, progress, reuse
    )
    aim = {"maximise": maximise, "minimise": minimise, "claims": claims}
    return Search.prepare(study, experiment, vary, trials, parameters, **aim).run()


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
