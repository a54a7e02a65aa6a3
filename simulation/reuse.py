"""Decides when one call of a build function may serve several copies."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Self

from .isolation import random_state, reseeded
from .job import Build, Copy, Job
from .reach import Reach, reach_of


class Purity:
    """Encloses a call of a build function, and finds whether a second would build the same.

    That is known if the function can reach nothing but data and pure code, left that data as it
    was, and did not touch the global generators, which hold the copy's seed.
    """

    def __init__(self, build: Build) -> None:
        self._build, self.repeats = build, False

    def __enter__(self) -> Self:
        self.reach, self._generators = reach_of(self._build), random_state()
        return self

    def __exit__(self, *_: object) -> None:
        drew = reseeded() or random_state() != self._generators
        self.repeats = not drew and self.reach.known and self.reach == reach_of(self._build)

    @property
    def may_share_state(self) -> bool:
        """Whether the network operations of two copies might see each other's changes."""
        return self.reach.mutable or not self.reach.known


@dataclass(frozen=True)
class _Kept:
    build: Build
    """Kept alive, since its id is in the key."""
    reach: Reach
    built: Any


class Builds[Built]:
    """What a back end has built, for this job and for earlier ones with the same `Job.builds`."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._checked: set[Hashable] = set()

    def find(self, copy: Copy) -> Built | None:
        key = self._key(copy)
        kept = self._job.builds.get(key)
        if kept is None or (key not in self._checked and kept.reach != reach_of(copy.build)):
            return None
        self._checked.add(key)
        return kept.built

    def add(self, copy: Copy, built: Built, purity: Purity | None) -> None:
        """Without `purity`, it is known to serve this copy only."""
        if purity and purity.repeats:
            self._job.builds[self._key(copy)] = _Kept(copy.build, purity.reach, built)
        else:
            self._checked.clear()  # this build may have changed what the others read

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
