"""`simulate` for users, and `run_job` for experiments."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Quantity, have_same_dimensions, second
from numpy.typing import ArrayLike

from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.simulation.backends import (
    BACKENDS,
    PRECISIONS,
    STANDALONE,
    Precision,
    choose_backend,
)
from rewardspikes.simulation.job import Build, Copy, Job
from rewardspikes.simulation.progress import progress_bar
from rewardspikes.simulation.recordings import Recording, to_dataset

MAX_SEED, MAX_SEEDS = 2**32 - 1, 1_000_000


def simulate(
    build: Build,
    duration: Any,
    *,
    seeds: Iterable[int] = (0,),
    backend: str | None = None,
    precision: Precision = "double",
    initial: Mapping[str, ArrayLike] | None = None,
    final: Sequence[str] = (),
    same_network: bool = False,
    progress: bool = True,
) -> xr.Dataset:
    """Runs the network that `build` returns once for each seed.

    Args:
        build: A function without arguments that makes and returns a `brian2.Network`.
        duration: How long to simulate, such as `2 * second`.
        seeds: One copy of the network is run for each.
        backend: `lanes` (the default, given a compiler), `warps`, `cpp`, `cuda`, `cython` or
            `numpy`.
        precision: `double` or `single`.
        initial: Start values by "group.variable", each with one row per seed, in SI units.
        final: The variables, as "group.variable", whose last values are to be returned too.
        same_network: Your promise that every call of `build` makes the same network, so that one
            call may serve all seeds. By default `build` is called for each seed, in their order.
        progress: Whether a long run shows a progress bar on standard error.

    Returns:
        A Dataset in SI units with a leading `seed` dimension: `<monitor>_<variable>` as
        (seed, unit, time) for a `StateMonitor`; `<monitor>_count`, `_t` and `_i` for a
        `SpikeMonitor`; `<group>_<variable>` for each of `final`. The coordinate `failure`
        says, for each seed, what turned non-finite and when, and is otherwise empty.
    """
    seeds = checked_seeds(seeds)
    if not callable(build):
        raise UserError("simulate() needs a function that returns a Network, not the Network.")
    if precision not in PRECISIONS:
        raise unknown_name("precision", precision, PRECISIONS)
    rows = {path: np.asarray(values) for path, values in (initial or {}).items()}
    for path, values in rows.items():
        if values.shape[:1] != (len(seeds),):
            raise UserError(f"initial[{path!r}] needs one row for each of the {len(seeds)} seeds.")
    copies = [
        Copy(build, seed, {path: values[index] for path, values in rows.items()}, same_network)
        for index, seed in enumerate(seeds)
    ]
    seconds, backend = _seconds(duration), choose_backend(backend)
    final = [final] if isinstance(final, str) else final
    with progress_bar("simulating", len(copies), progress) as bar:
        job = Job(copies, seconds, backend, precision, final, bar.update)
        recordings = run_job(job)
    dataset = to_dataset(recordings, seeds)
    return dataset.assign_attrs(backend=backend, precision=precision)


def run_job(job: Job) -> list[Recording]:
    """One recording for each copy, in their order. The copies may be different networks."""
    # A process loads only the back end that it uses, since each takes time to import.
    if job.backend == "lanes":
        from rewardspikes.simulation.lanes.backend import run
    elif job.backend == "warps":
        from rewardspikes.simulation.lanes.warps import run
    elif job.backend in STANDALONE:
        from rewardspikes.simulation.standalone.backend import run
    elif job.backend == "cython":
        from rewardspikes.simulation.cython_cache import run
    elif job.backend == "numpy":
        from rewardspikes.simulation.runtime import run
    else:
        raise unknown_name("back end", job.backend, BACKENDS)
    return run(job)


def checked_seeds(seeds: Any) -> list[int]:
    if not isinstance(seeds, Iterable):
        raise UserError(f"Give the seeds as a list or a range, such as range(16), not {seeds!r}.")
    seeds = list(islice(seeds, MAX_SEEDS + 1))
    if len(seeds) > MAX_SEEDS:
        raise UserError(f"Give at most {MAX_SEEDS:,} seeds.")
    for seed in seeds:
        if not isinstance(seed, Integral) or not 0 <= int(seed) <= MAX_SEED:
            raise UserError(f"A seed is a whole number from 0 to {MAX_SEED}, not {seed!r}.")
    if not seeds or len(set(seeds)) < len(seeds):
        raise UserError("Give at least one seed, and each seed once.")
    return [int(seed) for seed in seeds]


def _seconds(duration: Any) -> float:
    is_time = isinstance(duration, Quantity) and have_same_dimensions(duration, second)
    if not is_time or duration.ndim or not 0 < float(duration) < math.inf:
        raise UserError(f"The duration must be a positive time such as 2*second, not {duration!r}.")
    return float(duration)
