"""Sweeps, comparisons and searches."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, find_experiment
from rewardspikes.definition.experiment import Goal
from rewardspikes.definition.own_reading import merged_parameters
from rewardspikes.experiments.options import RunOptions
from rewardspikes.exploration import sweep_kinds
from rewardspikes.exploration.claim_maps import ClaimMap
from rewardspikes.exploration.comparison import Comparison
from rewardspikes.exploration.search import Search
from rewardspikes.exploration.sweeps import Sweep, labelled_table
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import is_as_written, output_paths
from rewardspikes.inputs.readings import GivenReading
from rewardspikes.store.fingerprint import code_fingerprint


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
    """Runs an experiment at many points, and returns the metrics of each run.

    Args:
        name: "MODEL.EXPERIMENT". With `claims`, "MODEL" is enough.
        vary: For each parameter a sequence, or text as on the command line: "1,2,5", "10ms:50ms:5"
            or "1e-5:1e-3:5:log".
        points: A CSV or .xlsx file, or a sequence of mappings. A file's columns `seed`, `reading`
            and `scale` take the place of the defaults.
        sobol: The number of quasi-random samples of the ranges that have no count.
        sensitivity: A number of samples of the ranges. It adds the Sobol indices `first` and
            `total` of `metric`, and the `seed_share` of its variance.
        metric: The metric that `sensitivity` examines. By default, the experiment's goal.
        claims: Claims to judge at each point, as "B1,B2" or a sequence.
        decimal: "point" or "comma", for text in which 1.234 could be either.
        sheet: The sheet of the workbook in `points`.
        seeds: The seeds, such as `range(16)`. By default, seed 0.
        reading: The name of a reading, or a TOML file of your own. By default `working`.
        scale: The size of the protocol: "quick", which is the default, "standard" or "paper".
        backend: The simulator, such as "cpp" or "numpy". By default "lanes".
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the runs.
        out: The folder that holds the stored runs and the figures.
        progress: Whether to show a progress bar on standard error.
        reuse: Whether to take the runs that earlier calls made on a task of your own.
        parameters: Values by name, as numbers, Brian2 quantities or text such as "20 ms".

    Returns:
        A Dataset with one dimension for each parameter of a grid, or else `point`, and last `seed`.
        `status` is `ok`, `failed`, or `skipped` where the values do not go together. With `claims`,
        it has each claim's `verdict` and `estimate` at each point.

    Example:
        sweep("synaptic_bundles.train", {"n_motor": [1, 2, 4]}, seeds=range(4))
    """
    options = RunOptions(
        [reading], scale, seeds, backend, workers, scheduler, out, progress, reuse, parameters
    )
    prepared, goal = prepare_sweep(
        options,
        name,
        vary or {},
        metric=metric,
        claims=claims,
        points=points,
        samples=sobol,
        sensitivity=sensitivity,
        decimal=decimal,
        sheet=sheet,
    )
    if isinstance(prepared, Sweep) and sensitivity is not None:
        return sweep_kinds.run_for_goal(prepared, goal)[0]
    return prepared.run()


def prepare_sweep(
    options: RunOptions,
    name: str,
    vary: Mapping[str, Any],
    *,
    metric: str | None,
    claims: str | Sequence[str] | None,
    dry_run: bool = False,
    **design: Any,
) -> tuple[Sweep | ClaimMap, Goal | None]:
    """Checks the arguments of `sweep`. The goal is the metric to draw, and what a success is."""
    model, experiment = sweep_kinds.find_subject(name, may_be_model=claims is not None)
    if claims is not None and metric:
        raise UserError("A claim has its own criterion. Leave out --metric or --claims.")
    study = options.study(model)
    default = model.experiment(experiment).goal if experiment else None
    goal = _parse_goal(metric, default) if metric else default
    fixed = options.changes(study.parameters(experiment if claims is None else None))
    prepared = sweep_kinds.prepare_sweep(
        study, experiment, vary, fixed, claims=claims, chosen=options.chosen, **design
    )
    if isinstance(prepared, Sweep) and goal and metric:
        sweep_kinds.check_goal(prepared, goal.metric, may_simulate=not dry_run)
    return prepared, goal


def _parse_goal(text: str, default: Goal | None) -> Goal:
    match = re.fullmatch(
        r"\s*(\w+)\s*(?:([<>])\s*([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?))?\s*", text
    )
    if not match:
        raise UserError(
            f"--metric takes NAME, 'NAME>X' or 'NAME<X' with X in SI units, not {text!r}."
        )
    name, sign, bound = match.groups()
    if not sign:
        return default if default and default.metric == name else Goal(name)
    return Goal(name, above=float(bound)) if sign == ">" else Goal(name, below=float(bound))


def write_sweep(prepared: Sweep, data: xr.Dataset, goal: Goal) -> list[Path]:
    """Writes the picture and the tables, unless they are there already."""
    study = prepared.study
    settings = {request.parameters for request in prepared.all_requests}
    bounds = study.model.experiment(prepared.experiment).bounds_of(goal.metric, settings)
    goal = replace(goal, bounds=bounds)
    # Named by all that decides its content, so that one sweep never replaces another.
    key = digest(
        repr((goal, study.scale, prepared.design.logarithmic)),
        labelled_table(data).to_csv(),
        code_fingerprint("rewardspikes.figures.sweeps"),
        *(request.key for request in prepared.all_requests),
    )
    kind = ["sensitivity"] if "bound" in data.dims else []
    stem = "-".join([prepared.experiment, *kind, *prepared.design.names[:4], key[:8]])
    place = study.runner.store.folder / "sweeps" / study.model.name / stem
    paths = output_paths(place, ("png", "pdf", "csv", "nc"), key)
    if all(is_as_written(path, key) for path in paths):
        return paths
    from rewardspikes.figures.sweeps import save_sweep  # slow to import

    return save_sweep(data, goal, study.warning_of(study.reading_name), place, key)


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
    """Runs an experiment under two readings, on the same seeds.

    Args:
        name: "MODEL.EXPERIMENT".
        readings: Two names of readings, or TOML files. A file that is given alone is compared with
            the reading on which it is based.
        seeds: The seeds, such as `range(16)`. By default, 16 seeds.
        scale: The size of the protocol: "quick", which is the default, "standard" or "paper".
        backend: The simulator, such as "cpp" or "numpy". By default "lanes".
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the runs.
        out: The folder that holds the stored runs and the figures.
        progress: Whether to show a progress bar on standard error.
        reuse: Whether to take the runs that earlier calls made on a task of your own.
        parameters: Values by name, as numbers, Brian2 quantities or text such as "20 ms".

    Returns:
        A Dataset that has, along `metric`, the second reading's `difference` from the first, its
        95% interval from `low` to `high`, and the number of `seeds` in which both have a value.
        `value` holds the metrics of each run.

    Example:
        compare("synaptic_bundles.train", "printed", "working")["difference"]
    """
    options = RunOptions(
        readings, scale, seeds, backend, workers, scheduler, out, progress, reuse, parameters
    )
    return prepare_comparison(options, name).run()


def prepare_comparison(options: RunOptions, name: str) -> Comparison:
    model, experiment = find_experiment(name)
    studies = options.studies(model)
    fixed = options.changes(merged_parameters(study.parameters(experiment) for study in studies))
    return Comparison.prepare(studies[0], experiment, options.readings, fixed)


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
    """Searches for the best values, and writes them as a reading that is marked as fitted.

    Give one of `maximise`, `minimise` and `claims`.

    Args:
        name: "MODEL.EXPERIMENT". With `claims`, "MODEL" is enough.
        vary: For each parameter a range such as "10ms:1s:log", or a sequence of choices.
        maximise: A metric whose mean should be high.
        minimise: A metric whose mean should be low.
        claims: Claims that should all hold, as "B1,B2" or a sequence.
        trials: The number of candidates to try.
        seeds: The seeds that judge the winner, by default 16. The candidates run on others.
        reading: The name of a reading, or a TOML file of your own. By default `working`.
        scale: The size of the protocol: "quick", which is the default, "standard" or "paper".
        backend: The simulator, such as "cpp" or "numpy". By default "lanes".
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the runs.
        out: The folder that holds the stored runs and the figures.
        progress: Whether to show a progress bar on standard error.
        reuse: Whether to take the runs that earlier calls made on a task of your own.
        parameters: Values by name, as numbers, Brian2 quantities or text such as "20 ms".

    Returns:
        A Dataset that has, along `point`, each candidate's values, its `value` and its number of
        `tuning_seeds`. `best`, `start` and `gain` are from the fresh seeds, each with its interval
        along `bound`. The attribute `improves` says whether a gain was shown, and `reading` is the
        file that holds the winner.
    """
    options = RunOptions(
        [reading], scale, seeds, backend, workers, scheduler, out, progress, reuse, parameters
    )
    aim = {"maximise": maximise, "minimise": minimise, "claims": claims}
    return prepare_search(options, name, vary, trials=trials, **aim).run()


def prepare_search(
    options: RunOptions, name: str, vary: Mapping[str, Any], *, trials: int, claims: Any, **aim: Any
) -> Search:
    model, experiment = sweep_kinds.find_subject(name, may_be_model=True)
    study = options.study(model)
    fixed = options.changes(study.parameters(experiment if claims is None else None))
    return Search.prepare(study, experiment, vary, trials, fixed, claims=claims, **aim)
