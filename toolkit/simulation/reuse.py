"""Lets one call of a build function serve the copies that are declared to share a network."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Self

from rewardspikes.foundation.authorship import is_our_module
from rewardspikes.simulation.isolation import random_state, reseeded
from rewardspikes.simulation.job import Copy, Job


def is_ours(function: Callable[..., Any]) -> bool:
    """Whether this package defines the function. Our builds depend on their arguments alone."""
    while isinstance(function, partial):
        function = function.func
    return is_our_module(str(getattr(function, "__module__", "")))


class DrawWatch:
    """Notices whether a build uses the global generators, and so depends on the copy's seed."""

    drew = False

    def __enter__(self) -> Self:
        self._generators = random_state()
        return self

    def __exit__(self, *_: object) -> None:
        self.drew = reseeded() or random_state() != self._generators


class Builds[Built]:
    """What a back end has built, for this job and for earlier ones with the same `Job.builds`."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def find(self, copy: Copy) -> Built | None:
        return self._job.builds.get(self._key(copy), (None, None))[1]

    def offer(self, copy: Copy, built: Built, watch: DrawWatch) -> bool:
        """Keeps the build if it may serve other copies, and says whether it may."""
        if not copy.same_network or watch.drew:
            return False
        self._job.builds[self._key(copy)] = copy.build, built  # the key needs the function alive
        return True

    def _key(self, copy: Copy) -> Hashable:
        job = self._job
        options = job.backend, job.precision, job.seconds, job.until, tuple(job.final)
        return (
            id(copy.build),
            tuple(copy.initial),
            options,
            job.start,
            job.keeps_state,
            job.ends_at_once,
        )
