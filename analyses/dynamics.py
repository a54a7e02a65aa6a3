"""Poincaré sections, Lyapunov exponents and bifurcation diagrams of any recorded trajectory.

A trajectory is `times`, and `states` with one row for each time and one column for each variable.
Exponents are per unit of `times`.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rewardspikes.foundation.errors import UserError

_MAX_PAIRS, _MAX_CANDIDATES = 5000, 512


class Section(NamedTuple):
    """One entry for each crossing."""

    times: np.ndarray
    points: np.ndarray
    upward: np.ndarray


def _checked_trajectory(times: ArrayLike, states: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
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
    when, where = _checked_trajectory(times, states)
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


def bifurcation_diagram(
    sections: Iterable[tuple[float, Section]], variable: int = 0, after: float = -np.inf
) -> pd.DataFrame:
    """One row for each upward crossing later than `after`: its `parameter` and `value`.

    `sections` pairs each trajectory's value of the parameter with its section, and
    `variable` is the column of the states to show.
    """
    rows = [
        (parameter, value)
        for parameter, (times, points, upward) in sections
        for value in points[upward & (times > after), variable]
    ]
    return pd.DataFrame(np.reshape(rows, (-1, 2)), columns=pd.Index(["parameter", "value"]))


def separation_growth(
    advance: Callable[[np.ndarray], ArrayLike], start: ArrayLike, intervals: int, gap: float = 1e-7
) -> np.ndarray:
    """Growth factors for a system that can be run: `advance` moves a state on by one interval.

    A second state is kept `gap` away from the first, by rescaling after each (Benettin's method).
    """
    state = np.atleast_1d(np.asarray(start, float))
    offset, factors = np.full(state.shape, gap / np.sqrt(state.size)), []
    for _ in range(intervals):
        state, other = np.asarray(advance(state.copy())), np.asarray(advance(state + offset))
        factors.append(np.linalg.norm(other - state) / gap)
        if not 0 < factors[-1] < np.inf:
            raise UserError("The two states met or turned non-finite. Use a shorter interval.")
        offset = (other - state) / factors[-1]
    return np.array(factors)


def delay_embedding(series: ArrayLike, dimensions: int, lag: int) -> np.ndarray:
    """States made of one variable and its later values, `lag` samples apart."""
    values = np.asarray(series, float)
    span = (dimensions - 1) * lag
    if values.ndim != 1 or min(dimensions, lag) < 1 or span >= len(values):
        raise UserError("Give one series, and a positive dimension and lag that fit inside it.")
    return np.lib.stride_tricks.sliding_window_view(values, span + 1)[:, ::lag]


def largest_lyapunov(
    times: ArrayLike, states: ArrayLike, fit: tuple[float, float], continuous: bool = True
) -> float:
    """The largest exponent from one evenly sampled trajectory alone (Rosenstein's method).

    Each state is paired with the nearest one from another passage. The exponent is the slope of
    the pairs' mean log distance between the two delays in `fit`. The first should let a pair turn
    into the unstable direction (about one orbit); by the second it must still be close.
    The variables should be of like size, and the trajectory must revisit its states closely.

    In a `continuous` system, distances are taken across the flow: the offset along it, which comes
    from sampling and does not grow, would bias the slope. Turn that off for an iterated map.
    """
    when, where = _checked_trajectory(times, states)
    if continuous and where.shape[1] < 2:
        raise UserError(
            "One variable is not the state of a continuous system. Pass its delay_embedding(), or "
            "continuous=False for a map."
        )
    if len(when) < 2 or not np.isfinite(where).all():
        raise UserError("The trajectory needs several samples, and all must be finite.")
    step = (when[-1] - when[0]) / (len(when) - 1)
    if not np.allclose(np.diff(when), step, rtol=1e-3, atol=0):
        raise UserError("The samples must be evenly spaced. Interpolate them first.")
    first, last = (round(delay / step) for delay in fit)
    if not 0 <= first < last <= len(when) // 10:
        raise UserError(
            "fit must be two rising delays, at least one sample apart, from 0 to a tenth of the "
            f"trajectory's length ({len(when) // 10 * step:.3g})."
        )
    these, those = _neighbours(where[:-last], min(last, _MAX_CANDIDATES // 4))
    delays = np.unique(np.linspace(first, last, 64).round().astype(int))
    these, those = these + delays[:, None], those + delays[:, None]
    offsets = where[these] - where[those]
    if continuous:
        velocity = np.gradient(where, axis=0)
        along = velocity[these] + velocity[those]
        along /= np.maximum(np.linalg.norm(along, axis=-1, keepdims=True), 1e-300)
        offsets -= (offsets * along).sum(axis=-1, keepdims=True) * along
    gaps = np.linalg.norm(offsets, axis=-1)
    # States that repeat exactly have gaps of rounding error, which must not count as growth.
    floor = max(1e-12 * float(np.abs(where).max()), 1e-300)
    return float(np.polyfit(delays * step, np.log(np.maximum(gaps, floor)).mean(axis=1), 1)[0])


def _neighbours(states: np.ndarray, apart: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows spread over `states`, and for each the nearest that is more than `apart` rows away."""
    from scipy.spatial import KDTree  # takes 0.1 s, which experiments need not pay

    rows = np.unique(np.linspace(0, len(states) - 1, _MAX_PAIRS).astype(int))
    nearest = np.asarray(KDTree(states).query(states[rows], 2 * apart + 2)[1])
    allowed = np.abs(nearest - rows[:, None]) > apart
    return rows, nearest[np.arange(len(rows)), allowed.argmax(axis=1)]
