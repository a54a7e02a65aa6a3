"""The points of a sweep, their runs, and the results as a Dataset and a tidy table."""

import json
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from brian2 import Quantity

from ...foundation.errors import UnsupportedError, UserError, unknown_name
from ...simulation.recordings import unit_name
from ..definition.parameters import Parameters
from ..execution.study import Study
from ..inputs.points import read_points
from ..inputs.ranges import MOST_VALUES, Range, parse_values
from ..store.requests import Request
from ..store.runs import Run

MOST_RUNS = 1_000_000


@dataclass(frozen=True)
class Design:
    """Where a sweep samples."""

    points: list[dict[str, Any]]
    axes: dict[str, list[Any]] | None
    """The values of each parameter, if the points are their full grid."""

    @property
    def names(self) -> list[str]:
        return list(self.points[0])


def design(
    parameters: type[Parameters],
    vary: Mapping[str, Any],
    points: Path | Sequence[Mapping[str, Any]] | None,
    samples: int | None,
    seeds: int,
) -> Design:
    """Every combination of the lists, the quasi-random samples of the ranges, and the points."""
    specs = parameters.specs()
    named = [(parameters.named(name), given) for name, given in vary.items()]
    parsed = {name: parse_values(name, specs[name], given) for name, given in named}
    lists = {name: values for name, values in parsed.items() if not isinstance(values, Range)}
    factors = [[{name: value} for value in values] for name, values in lists.items()]
    ranges = [values for values in parsed.values() if isinstance(values, Range)]
    if ranges or samples is not None:
        factors.append(_sobol(ranges, samples))
    if points is not None:
        factors.append(_listed(parameters, points))
    if not factors:
        raise UserError("Say what to sweep, with --vary NAME=A,B,C or --points FILE.csv.")
    names = [name for name, _ in named] + (list(factors[-1][0]) if points is not None else [])
    if twice := {name for name in names if names.count(name) > 1}:
        raise UserError(f"{', '.join(sorted(twice))} is varied twice. Keep one.")
    if (runs := math.prod(map(len, factors)) * seeds) > MOST_RUNS:
        raise UserError(
            f"That is {runs:,} runs, and one sweep may have {MOST_RUNS:,}. Use fewer values, or "
            "split it: sweeps into one folder share their runs."
        )
    combined = [{k: v for part in parts for k, v in part.items()} for parts in product(*factors)]
    return Design(combined, lists if len(lists) == len(factors) else None)


def _sobol(ranges: list[Range], samples: int | None) -> list[dict[str, Any]]:
    from scipy.stats import qmc  # slow to import

    if samples is None:
        name = ranges[0].name
        raise UserError(f"{name}: give the range a count (LOW:HIGH:COUNT), or add --sobol N.")
    if not ranges or not 1 <= samples <= MOST_VALUES:
        raise UserError(f"--sobol takes 1 to {MOST_VALUES}, and needs a range LOW:HIGH to sample.")
    # One fixed sequence, so that more samples add to those that are stored.
    cube = qmc.Sobol(len(ranges), rng=0).random_base2((samples - 1).bit_length())[:samples]
    columns = [span.at(shares) for span, shares in zip(ranges, cube.T, strict=True)]
    names = [span.name for span in ranges]
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _listed(parameters: type[Parameters], points: Any) -> list[dict[str, Any]]:
    if isinstance(points, Path):
        return read_points(points, parameters)
    specs = parameters.specs()
    named = [{parameters.named(name): value for name, value in p.items()} for p in points]
    if not named or not named[0] or any(point.keys() != named[0].keys() for point in named):
        raise UserError("Give at least one point, and the same parameters in each.")
    return [{name: specs[name].accept(name, point[name]) for name in named[0]} for point in named]


@dataclass(frozen=True)
class Sweep:
    study: Study
    experiment: str
    design: Design
    seeds: Sequence[int]
    requests: list[list[Request]]
    """For each point; empty where its values do not go together."""

    @classmethod
    def prepare(
        cls, study: Study, experiment: str, design: Design, fixed: Mapping[str, Any]
    ) -> "Sweep":
        parameters = study.model.experiment(experiment).parameters
        fixed = {parameters.named(name): value for name, value in fixed.items()}
        if both := fixed.keys() & design.names:
            raise UserError(f"{', '.join(sorted(both))} is both set and varied. Keep one.")
        fixed = {
            name: parameters.specs()[name].accept(name, value) for name, value in fixed.items()
        }
        seeds, requests, refusals = study.seeds(1), [], []
        for point in design.points:
            try:
                requests.append(study.ask(experiment, seeds, **fixed, **point))
            except UnsupportedError:
                raise
            except UserError as error:
                requests.append([])
                refusals.append(error)
        if len(refusals) == len(requests):
            raise refusals[0]
        if refusals:
            logging.getLogger(__name__).warning(
                "%d of %d points are skipped. The first: %s",
                len(refusals),
                len(requests),
                refusals[0],
            )
        return cls(study, experiment, design, seeds, requests)

    @property
    def all_requests(self) -> list[Request]:
        return [request for requests in self.requests for request in requests]

    def run(self) -> xr.Dataset:
        runs = self.study.runner.get(self.all_requests)
        cells = np.flatnonzero(np.repeat([bool(own) for own in self.requests], len(self.seeds)))
        axes, size = self.design.axes, len(self.requests) * len(self.seeds)
        dims = (*(axes or ["point"]), "seed")
        shape = (*(map(len, axes.values()) if axes else [len(self.requests)]), len(self.seeds))

        def spread(values: list[Any], missing: Any, unit: str | None = None) -> Any:
            flat = np.full(size, missing, object if isinstance(missing, str) else float)
            flat[cells] = values
            return dims, flat.reshape(shape), {"units": unit} if unit else {}

        units = {name: unit for run in runs for name, unit in run.header.units.items()}
        metrics = {
            name: spread([run.metrics.get(name, np.nan) for run in runs], np.nan, unit)
            for name, unit in units.items()
        }
        coords = {
            "seed": list(self.seeds),
            "status": spread([run.status for run in runs], "skipped"),
            "failure": spread([run.failure for run in runs], ""),
        }
        for name in self.design.names:
            values = axes[name] if axes else [point[name] for point in self.design.points]
            coords[name] = _coordinate(name if axes else "point", values)
        # A metric may repeat a parameter, whose name the axis keeps.
        metrics = {f"{name}_measured" if name in coords else name: v for name, v in metrics.items()}
        return xr.Dataset(metrics, coords, self._attributes(runs[0]))

    def _attributes(self, first: Run) -> dict[str, Any]:
        fixed = {k: v for k, v in first.parameters.plain().items() if k not in self.design.names}
        return first.header.origin | {
            "scale": self.study.scale,
            "varied": json.dumps(self.design.names),
            "parameters": json.dumps(fixed),
        }


def _coordinate(dimension: str, values: list[Any]) -> Any:
    if isinstance(values[0], Quantity):
        return dimension, [float(value) for value in values], {"units": unit_name(values[0].dim)}
    return dimension, values, {"units": "1"}


def tidy(data: xr.Dataset) -> pd.DataFrame:
    """One row for each run."""
    table = data.to_dataframe().reset_index()
    return table.filter(
        [*json.loads(data.attrs["varied"]), "seed", "status", *map(str, data), "failure"]
    )


def check_metric(data: xr.Dataset, name: str) -> None:
    if name not in data.data_vars:
        raise unknown_name("metric", name, map(str, data.data_vars))
