"""The points of a sweep, their runs, and the results as a Dataset and a tidy table."""

import json
import logging
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from brian2 import Quantity

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import Parameters
from rewardspikes.definition.units import with_unit
from rewardspikes.definition.values import format_list, format_value, hashable
from rewardspikes.environments.spaces import spaces_of
from rewardspikes.execution.study import Study
from rewardspikes.foundation.errors import UnsupportedError, UserError, unknown_name
from rewardspikes.inputs.points import PointList, SizeCheck, read_point_list
from rewardspikes.inputs.ranges import (
    MAX_VALUES,
    Range,
    count_values,
    is_logarithmic,
    normalised_value,
    parse_values,
)
from rewardspikes.simulation.code_blocks import code_of
from rewardspikes.simulation.recordings import unit_name
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Run

MAX_RUNS = 1_000_000


def check_size(runs: int) -> None:
    if runs > MAX_RUNS:
        raise UserError(
            f"That is at least {runs:,} runs, and one sweep may have {MAX_RUNS:,}. Use fewer "
            "values or seeds, or split it: sweeps into one folder share their runs."
        )


def check_set_or_varied(fixed: Mapping[str, Any], varied: Iterable[str]) -> None:
    if both := fixed.keys() & set(varied):
        raise UserError(f"{', '.join(sorted(both))} is both set and varied. Keep one.")


def check_tasks(points: Iterable[Mapping[str, Any]]) -> None:
    """Refuses a task that cannot be made, which is a mistake and no reason to skip a point."""
    for env_id in filter(None, dict.fromkeys(point.get("env") for point in points)):
        spaces_of(env_id)


@dataclass(frozen=True)
class Design:
    """Where a sweep samples."""

    points: list[dict[str, Any]]
    axes: dict[str, list[Any]] | None
    """The values of each parameter, if the points are their full grid."""
    logarithmic: tuple[str, ...] = ()
    """The parameters that were sampled on a logarithmic scale."""
    points_per_seeds: int = 0
    """If not 0, each block of this many points gets fresh seeds, given at least two seeds."""
    may_all_fail: bool = False
    """Whether points whose values do not go together are skipped without a warning."""

    @property
    def names(self) -> list[str]:
        return list(self.points[0])

    def is_constant(self, name: str) -> bool:
        return len({hashable(point[name]) for point in self.points}) == 1

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.axes or ["point"])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values())) if self.axes else (len(self.points),)

    def coordinates(self) -> dict[str, Any]:
        if self.axes:
            return {name: _coordinate(name, self.axes[name]) for name in self.names}
        return {name: _coordinate("point", [p[name] for p in self.points]) for name in self.names}

    def attributes(self) -> dict[str, str]:
        return {"varied": json.dumps(self.names), "logarithmic": json.dumps(self.logarithmic)}

    def report_skipped(self, refusals: Sequence[UserError]) -> None:
        """Warns of the points that were refused, or raises if no point is left."""
        if self.may_all_fail or not refusals:
            return
        if len(refusals) == len(self.points):
            raise refusals[0]
        message = "%d of %d points are skipped. The first: %s"
        logging.getLogger(__name__).warning(message, len(refusals), len(self.points), refusals[0])

    def seeds_of(self, point: int, seeds: Sequence[int]) -> Sequence[int]:
        if not self.points_per_seeds or len(seeds) == 1:
            return seeds
        shift = point // self.points_per_seeds * (max(seeds) - min(seeds) + 1)
        return [seed + shift for seed in seeds]


def _with_settings(study: Study, listed: PointList, chosen: Collection[str]) -> Study:
    """The study with the file's seeds, reading and scale, except for those that the user chose."""
    changes = {}
    for name, value in listed.settings.items():
        attribute = "chosen_seeds" if name == "seeds" else name
        if name not in chosen:
            changes[attribute] = value
        elif value != (study.reading_name if name == "reading" else getattr(study, attribute)):
            logging.getLogger(__name__).info("The option replaces the file's %s.", name)
    return replace(study, **changes)


def design(
    parameters: type[Parameters],
    vary: Mapping[str, Any],
    points: list[dict[str, Any]] | None,
    samples: int | None,
    seeds: int,
    decimal: str | None = None,
) -> Design:
    """Every combination of the lists, the quasi-random samples of the ranges, and the points."""
    specs = parameters.specs()
    named = [(parameters.named(name), given) for name, given in vary.items()]
    parsed = {name: parse_values(name, specs[name], given, decimal) for name, given in named}
    lists = {name: values for name, values in parsed.items() if not isinstance(values, Range)}
    factors = [[{name: value} for value in values] for name, values in lists.items()]
    ranges = [values for values in parsed.values() if isinstance(values, Range)]
    if ranges or samples is not None:
        factors.append(_sobol(ranges, samples))
    if points is not None:
        factors.append(points)
    if not factors:
        raise UserError("Say what to sweep, with --vary NAME=A,B,C or --points FILE.csv.")
    names = [name for name, _ in named] + (list(factors[-1][0]) if points is not None else [])
    if twice := {name for name in names if names.count(name) > 1}:
        raise UserError(f"{', '.join(sorted(twice))} is varied twice. Keep one.")
    check_size(math.prod(map(len, factors)) * seeds)
    combined = [{k: v for part in parts for k, v in part.items()} for parts in product(*factors)]
    logarithmic = tuple(name for name, values in parsed.items() if is_logarithmic(values))
    return Design(combined, lists if len(lists) == len(factors) else None, logarithmic)


def _sobol(ranges: list[Range], samples: int | None) -> list[dict[str, Any]]:
    from scipy.stats import qmc  # slow to import

    if samples is None:
        name = ranges[0].name
        raise UserError(f"{name}: give the range a count (LOW:HIGH:COUNT), or add --sobol N.")
    if not ranges or not 1 <= samples <= MAX_VALUES:
        raise UserError(f"--sobol takes 1 to {MAX_VALUES}, and needs a range LOW:HIGH to sample.")
    # One fixed sequence, so that more samples add to those that are stored.
    cube = qmc.Sobol(len(ranges), rng=0).random_base2((samples - 1).bit_length())[:samples]
    columns = [span.at(shares) for span, shares in zip(ranges, cube.T, strict=True)]
    names = [span.name for span in ranges]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _point_list(
    parameters: type[Parameters],
    points: Any,
    decimal: str | None,
    sheet: str | None,
    check_points: SizeCheck,
) -> PointList:
    """From a file, a DataFrame or a sequence of mappings."""
    if isinstance(points, str | PathLike):
        return read_point_list(Path(points), parameters, decimal, sheet, check_points)
    is_table = isinstance(points, pd.DataFrame)
    rows = points if is_table else list(islice(points, MAX_RUNS + 1))
    check_points(len(rows), 0)
    rows = points.to_dict("records") if is_table else rows
    if not all(isinstance(row, Mapping) for row in rows):
        raise UserError("points is a file, or a list of points such as [{'eta': 0.1}].")
    named = [accepted(parameters, row, decimal) for row in rows]
    if not named or not named[0] or any(point.keys() != named[0].keys() for point in named):
        raise UserError("Give at least one point, and the same parameters in each.")
    return PointList([{name: point[name] for name in named[0]} for point in named])


def accepted(
    parameters: type[Parameters], values: Mapping[str, Any], decimal: str | None = None
) -> dict[str, Any]:
    """The values in their parameters' own types."""
    specs = parameters.specs()
    return {
        name: specs[name].accept(name, normalised_value(name, specs[name], value, decimal))
        for name, value in parameters.by_name(values).items()
    }


@dataclass(frozen=True)
class Sweep:
    study: Study
    experiment: str
    design: Design
    seeds: Sequence[int]
    requests: list[list[Request]]
    """For each point; empty where its values do not go together."""
    fixed: Mapping[str, Any] = field(default_factory=dict)
    """The parameters that the user changed for all points."""

    @classmethod
    def prepare(
        cls, study: Study, experiment: str, design: Design, fixed: Mapping[str, Any]
    ) -> "Sweep":
        parameters = study.parameters(experiment)
        # A sweep's own table repeats what was set, and may come back with the same options.
        fixed = {
            name: value
            for name, value in accepted(parameters, fixed).items()
            if any(hashable(point.get(name)) != hashable(value) for point in design.points)
        }
        check_set_or_varied(fixed, design.names)
        lists = [
            name
            for name, value in design.points[0].items()
            if isinstance(value, tuple) and not design.is_constant(name)
        ]
        seeds, requests, refusals = study.sweep_seeds, [], []
        for number, point in enumerate(design.points, 1):
            try:
                own = design.seeds_of(number - 1, seeds)
                requests.append(study.ask(experiment, own, **fixed, **point))
            except UnsupportedError:
                raise
            except UserError as error:
                # A list of the wrong length is a mistake in its row, so the point is not skipped.
                if set(lists) & set(re.findall(r"\w+", str(error))):
                    raise UserError(f"Point {number}: {error}") from None
                requests.append([])
                refusals.append(error)
        design.report_skipped(refusals)
        return cls(study, experiment, design, seeds, requests, fixed)

    @property
    def all_requests(self) -> list[Request]:
        return [request for requests in self.requests for request in requests]

    def check_agent_fits(self) -> None:
        """Builds one network for each task, since only a build shows that the agent can play it."""
        firsts = (requests[0] for requests in self.requests if requests)
        for env_id, request in {one.parameters.chosen_env: one for one in firsts}.items():
            if env_id and not self.study.runner.store.load(request):
                trial = Trial(request.parameters, request.seed)
                if job := request.definition.first_job([trial], "numpy"):
                    code_of(job.copies[0].build)

    def run(self) -> xr.Dataset:
        runs = self.study.runner.get(self.all_requests)
        cells = np.flatnonzero(np.repeat([bool(own) for own in self.requests], len(self.seeds)))
        design, size = self.design, len(self.requests) * len(self.seeds)
        dims = (*design.dims, "repeat" if design.points_per_seeds else "seed")
        shape = (*design.shape, len(self.seeds))

        def spread(values: list[Any], missing: Any, unit: str | None = None) -> Any:
            flat = np.full(size, missing, object if isinstance(missing, str) else float)
            flat[cells] = values
            return dims, flat.reshape(shape), {"units": unit} if unit else {}

        units = {name: unit for run in runs for name, unit in run.header.units.items()}
        metrics = {
            name: spread([run.metrics.get(name, np.nan) for run in runs], np.nan, unit)
            for name, unit in units.items()
        }
        seeds = [design.seeds_of(point, self.seeds) for point in range(len(self.requests))]
        coords = {
            "seed": (dims, seeds) if design.points_per_seeds else list(self.seeds),
            "status": spread([run.status for run in runs], "skipped"),
            "failure": spread([run.failure for run in runs], ""),
        } | design.coordinates()
        # A metric may repeat a parameter, whose name the axis keeps.
        metrics = {f"{name}_measured" if name in coords else name: v for name, v in metrics.items()}
        return xr.Dataset(metrics, coords, self._attributes(runs[0]))

    def _attributes(self, first: Run) -> dict[str, Any]:
        fixed = {k: v for k, v in first.parameters.to_json().items() if k not in self.design.names}
        changed = json.dumps({name: described(value) for name, value in self.fixed.items()})
        own = {"scale": self.study.scale, "parameters": json.dumps(fixed), "changed": changed}
        return first.header.provenance | own | self.design.attributes()


def where_to_sweep(
    study: Study,
    experiment: str | None,
    vary: Mapping[str, Any],
    points: Any,
    samples: int | None,
    chosen: Collection[str],
    decimal: str | None,
    sheet: str | None,
) -> tuple[Study, Design]:
    """From the user's options. `chosen` names those of seeds, reading and scale that were given."""
    parameters = study.parameters(experiment)
    specs = parameters.specs()
    named = ((parameters.named(name), given) for name, given in vary.items())
    grid = math.prod(count_values(name, specs[name], given, decimal) for name, given in named)

    def check_points(count: int, seeds_in_file: int) -> None:
        seeds = seeds_in_file if seeds_in_file and "seeds" not in chosen else len(study.sweep_seeds)
        check_size(grid * (samples or 1) * count * seeds)

    if points is not None:
        listed = _point_list(parameters, points, decimal, sheet, check_points)
        study, points = _with_settings(study, listed, chosen), listed.points
    elif sheet is not None:
        raise UserError("--sheet chooses a sheet of the workbook in --points. Give that too.")
    else:
        check_points(1, 0)
    return study, design(parameters, vary, points, samples, len(study.sweep_seeds), decimal)


def described(value: Any) -> dict[str, Any]:
    _, (cell,), attributes = _coordinate("", [value])
    text = cell if isinstance(value, tuple) else format_value(value)
    return {"value": cell, "unit": attributes["units"], "text": text}


def _coordinate(dimension: str, values: list[Any]) -> Any:
    if isinstance(values[0], tuple):
        return dimension, list(map(format_list, values)), {"units": "1"}
    if isinstance(values[0], Quantity):
        return dimension, [float(value) for value in values], {"units": unit_name(values[0].dim)}
    return dimension, values, {"units": "1"}


def tidy(data: xr.Dataset) -> pd.DataFrame:
    """One row for each run."""
    data = data.drop_dims(["parameter", "bound"], errors="ignore")
    table = data.to_dataframe().reset_index()
    return table.filter(
        [*json.loads(data.attrs["varied"]), "seed", "status", *map(str, data), "failure"]
    )


def labelled_table(data: xr.Dataset) -> pd.DataFrame:
    """One row for each run, with units and all that was changed, so that `--points` can read it."""
    data = data.drop_dims(["parameter", "bound"], errors="ignore")
    runs, varied = tidy(data), json.loads(data.attrs["varied"])
    parameters = {name.lower() for name in (*varied, *json.loads(data.attrs["parameters"]))}

    columns: dict[str, Any] = {with_unit(name, data[name].units): runs[name] for name in varied}
    for name, change in json.loads(data.attrs.get("changed", "{}")).items():
        columns[with_unit(name, change["unit"])] = change["value"]
    for name, usual in (("reading", DEFAULT_READING), ("scale", DEFAULT_SCALE)):
        if data.attrs[name] != usual:
            columns[name] = data.attrs[name]
    columns |= {"seed": runs["seed"], "status": runs["status"]}
    for name in map(str, data):
        distinct = f"{name}_measured" if name.lower() in parameters else name
        columns[with_unit(distinct, data[name].attrs.get("units", "1"))] = runs[name]
    return pd.DataFrame(columns | {"failure": runs["failure"]})


def check_metric(data: xr.Dataset, name: str) -> None:
    if name not in data.data_vars:
        raise unknown_name("metric", name, map(str, data.data_vars))
