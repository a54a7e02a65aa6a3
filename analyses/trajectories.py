"""The measures of a trajectory that experiments store. `analyses.dynamics` offers more."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rewardspikes.foundation.errors import UserError


class Section(NamedTuple):
    """One entry for each crossing."""

    times: np.ndarray
    points: np.ndarray
    upward: np.ndarray


def checked_trajectory(times: ArrayLike, states: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    when, where = np.asarray(times, float), np.asarray(states, float)
    if when.ndim != 1 or where.ndim not in (1, 2) or len(where) != len(when):
        raise UserError(
            f"The states need one row for each time, but their shape is {where.shape} and that "
            f"of the times is {when.shape}. A monitor's (unit, time) array must be transposed."
        )
    if not (np.diff(when) > 0).all():
        raise UserError("The times must increase.")
    return when, where if where.ndim == 2 else where[:, None]


def poincare_section(times: ArrayLike, states: ArrayLike, height: ArrayLike) -> Section:
    """Where the trajectory passes through a surface, interpolated linearly between samples.

    `height` is the signed distance from the surface at each time, such as `z - 27`. Touching the
    surface is no crossing, and neither is a change of sign across non-finite samples.
    """
    when, where = checked_trajectory(times, states)
    level = np.asarray(height, float)
    if level.shape != when.shape:
        raise UserError(f"The height needs one value for each of the {len(when)} times.")
    level = np.where(np.isfinite(level), level, np.nan)
    off = np.flatnonzero(level != 0)
    before = off[:-1][np.sign(level[off[:-1]]) == -np.sign(level[off[1:]])]
    share = level[before] / (level[before] - level[before + 1])
    return Section(
        when[before] + share * (when[before + 1] - when[before]),
        where[before] + share[:, None] * (where[before + 1] - where[before]),
        level[before] < 0,
    )


def lyapunov_from_growth(growth: ArrayLike, interval: float) -> float:
    """The largest exponent, from the factors by which a small gap grew in each `interval`."""
    factors = np.asarray(growth, float)
    if not factors.size or not interval > 0 or (factors <= 0).any():
        raise UserError("Give at least one growth factor. They and the interval must be positive.")
    return float(np.log(factors).mean() / interval)
