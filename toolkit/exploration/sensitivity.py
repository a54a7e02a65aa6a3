"""Sobol indices of a noisy metric, and the share of its variance that is only seeds.

The design is Saltelli's: two quasi-random samples A and B, and for each parameter A with that
column from B. Every point has several seeds. Each variance is estimated from products across
different seeds, in which their noise cancels, so a parameter that does nothing gets an index of 0.
"""

import json
import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from rewardspikes.analyses.statistics import bootstrap_array
from rewardspikes.definition.parameters import Parameters
from rewardspikes.exploration.sweeps import MAX_RUNS, Design
from rewardspikes.foundation.errors import UserError
from rewardspikes.inputs.ranges import Range, is_logarithmic, parse_values

SEEDS = 2
_MIN_ROWS = 4


def saltelli_design(
    parameters: type[Parameters],
    vary: Mapping[str, Any],
    rows: int,
    seeds: int,
    decimal: str | None,
) -> Design:
    """Row after row: A, B, and then A with each column from B. Each row has seeds of its own."""
    from scipy.stats import qmc  # slow to import

    specs = parameters.specs()
    factors = {
        name: parse_values(name, specs[name], given, decimal)
        for name, given in parameters.by_name(vary).items()
    }
    if not factors:
        raise UserError("Say what may matter, with --vary NAME=LOW:HIGH or --vary NAME=A,B,C.")
    most = MAX_RUNS // (len(factors) + 2) // seeds
    if not _MIN_ROWS <= rows <= most:
        raise UserError(
            f"--sensitivity takes from {_MIN_ROWS} to {most} samples here. A power of two from "
            "64 up is usual."
        )
    cube = qmc.Sobol(2 * len(factors), rng=0).random_base2((rows - 1).bit_length())[:rows]
    first, second = (
        [_at(values, shares) for values, shares in zip(factors.values(), half.T, strict=True)]
        for half in np.hsplit(cube, 2)
    )
    points = []
    for row in range(rows):
        a, b = ({name: half[k][row] for k, name in enumerate(factors)} for half in (first, second))
        points += [a, b, *(a | {name: b[name]} for name in factors)]
    logarithmic = [k for k, v in factors.items() if is_logarithmic(v)]
    return Design(points, None, tuple(logarithmic), points_per_seeds=len(factors) + 2)


def _at(values: list[Any] | Range, shares: np.ndarray) -> list[Any]:
    if isinstance(values, Range):
        return values.evenly_at(shares)
    return [values[int(share * len(values))] for share in shares]


def sobol_indices(values: np.ndarray) -> np.ndarray:
    """From values by row, point in the row and seed: the first-order indices, the total ones, and
    last the seeds' share. All are shares of the variance among single runs."""
    centred = values - values[:, :2].mean()
    a, b, mixed = centred[:, :1], centred[:, 1:2], centred[:, 2:]
    repeated = values.shape[-1] > 1
    noise = values.var(axis=-1, ddof=1).mean() if repeated else 0.0
    variance = _across_seeds(centred[:, :2], centred[:, :2]).mean() + noise
    first = _across_seeds(b, mixed - a)  # Saltelli et al. 2010, table 2 (b)
    total = _across_seeds(a - mixed, a - mixed) / 2  # and (f), which is Jansen's
    return np.r_[first, total, noise if repeated else np.nan] / variance


def _across_seeds(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The mean product of values from two different seeds, for each point in the row."""
    if (seeds := left.shape[-1]) == 1:
        return (left * right).mean(axis=(0, -1))
    pairs = left.sum(-1) * right.sum(-1) - (left * right).sum(-1)
    return pairs.mean(axis=0) / (seeds * (seeds - 1))


def with_indices(data: xr.Dataset, metric: str) -> xr.Dataset:
    """Adds `first`, `total` and `seed_share`, each with its 95% interval along `bound`.

    A sample with a failed or skipped run is left out, and then there are no intervals.
    """
    names = json.loads(data.attrs["varied"])
    values = data[metric].values.reshape(-1, len(names) + 2, data[metric].shape[-1])
    values = np.where(np.isfinite(values), values, np.nan)
    whole = values[~np.isnan(values).any(axis=(1, 2))]
    logger = logging.getLogger(__name__)
    if len(whole) < len(values):
        message = "Only %d of %d samples have no failed or skipped run, so there are no intervals."
        logger.warning(message, len(whole), len(values))
    if whole.shape[-1] == 1:
        logger.warning("With one seed, noise counts as an effect, and the seeds' share is unknown.")
    if len(whole) and not np.ptp(whole):
        logger.warning("%s is the same in every run, so it has no variance to share out.", metric)
    table = np.full((2 * len(names) + 1, 3), np.nan)
    if len(whole) >= _MIN_ROWS:
        table = bootstrap_array(sobol_indices, [values])
    indices = {
        "first": (("parameter", "bound"), table[: len(names)]),
        "total": (("parameter", "bound"), table[len(names) : -1]),
        "seed_share": ("bound", table[-1]),
    }
    labelled = data.assign(indices).assign_coords(parameter=names, bound=["value", "low", "high"])
    return labelled.assign_attrs(metric=metric, samples=len(whole))
