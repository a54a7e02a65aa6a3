"""An experiment whose trials gain nothing from running side by side."""

from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr

from ...experiments.definition.experiment import Simulator, Trial


def one_by_one(train: Callable[[Trial[Any], Simulator], xr.Dataset]) -> dict[str, Any]:
    """The fields of its `Experiment`. The lanes hold one trial's masks, not several trials."""

    def simulate(trials: Sequence[Trial[Any]], simulator: Simulator) -> list[xr.Dataset]:
        return [train(trial, simulator) for trial in trials]

    return {"simulate": simulate, "shape": lambda parameters: None, "side_by_side": False}
