"""Two readings on the same seeds, and the difference in each metric."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from rewardspikes.analyses.statistics import paired_difference
from rewardspikes.definition.own_reading import merged_parameters
from rewardspikes.execution.study import Study
from rewardspikes.exploration.sweeps import Design, Sweep, accepted
from rewardspikes.foundation.errors import UserError
from rewardspikes.inputs.readings import GivenReading
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Run

SEEDS = 16


@dataclass(frozen=True)
class Comparison:
    sides: tuple[Sweep, Sweep]
    """A and B, each of one point."""

    @classmethod
    def prepare(
        cls,
        study: Study,
        experiment: str,
        readings: Sequence[GivenReading],
        fixed: Mapping[str, Any],
    ) -> Self:
        """A reading of the user's that is given alone is compared with its base."""
        studies = [study.under(reading).with_seeds(SEEDS) for reading in readings]
        if len(studies) == 1 and studies[0].own:
            studies.insert(0, studies[0].under(studies[0].reading))
        if len(studies) != 2:
            raise UserError(
                "Give two readings to compare, as in --reading printed --reading working."
            )
        # A constant belongs to one reading, and is set there alone.
        kinds = [one.parameters(experiment) for one in studies]
        values = accepted(merged_parameters(kinds), fixed)
        own = [{k: v for k, v in values.items() if k in kind.specs()} for kind in kinds]
        first, second = (
            Sweep.prepare(one, experiment, Design([{}], None), changes)
            for one, changes in zip(studies, own, strict=True)
        )
        return cls((first, second))

    @property
    def names(self) -> list[str]:
        first, second = (side.study.reading_name for side in self.sides)
        return [first, second] if first != second else [f"{first} (A)", f"{second} (B)"]

    @property
    def all_requests(self) -> list[Request]:
        return [request for side in self.sides for request in side.all_requests]

    def runs(self) -> list[list[Run]]:
        runner = self.sides[0].study.runner
        runner.get(self.all_requests)  # together, so that they share lanes and cores
        return [runner.get(side.all_requests) for side in self.sides]

    def run(self) -> xr.Dataset:
        self.runs()
        first, second = (side.run().isel(point=0) for side in self.sides)
        metrics = [str(name) for name in first.data_vars if name in second.data_vars]
        values = np.array([[side[name].values for side in (first, second)] for name in metrics])
        values = values.reshape(len(metrics), 2, first.sizes["seed"])
        found = [paired_difference(*pair) for pair in values]
        estimates = np.array([estimate for estimate, _ in found]).reshape(-1, 3)
        variables: dict[str, Any] = dict(
            zip(("difference", "low", "high"), estimates.T, strict=True)
        )
        variables["seeds"] = np.array([count for _, count in found], int)
        return xr.Dataset(
            {name: ("metric", column) for name, column in variables.items()}
            | {"value": (("metric", "reading", "seed"), values)},
            {
                "metric": metrics,
                "unit": ("metric", [first[name].attrs.get("units", "1") for name in metrics]),
                "reading": self.names,
                "seed": first["seed"].values,
                "status": (("reading", "seed"), [first["status"].values, second["status"].values]),
            },
            {name: first.attrs[name] for name in ("model", "experiment", "scale", "backend")}
            | {"changed": json.dumps(json.loads(first.changed) | json.loads(second.changed))},
        )
