"""A runner that only reads the store, and simulates nothing."""

import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rewardspikes.execution.runner import FollowUp, Runner
from rewardspikes.foundation.errors import UserError
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Run, Store
from rewardspikes.store.staleness import EarlierRuns


class NotStoredError(UserError):
    """The store lacks a run, or a stale run lacks a variable."""


class StoredOnly(Runner):
    def __init__(self, store: Store, *, stale: bool) -> None:
        """With `stale`, a run that other code made stands in for one that is missing."""
        super().__init__(store, workers=1, progress=False)
        self.takes_stale = stale
        self._earlier = EarlierRuns(store.folder)
        self._found: dict[Request, Run] = {}

    @property
    def runs(self) -> list[Run]:
        return list(self._found.values())

    def get(self, requests: Sequence[Request], follow_ups: Sequence[FollowUp] = ()) -> list[Run]:
        runs = [self._found.get(request) or self._find(request) for request in requests]
        if missing := [request for request, run in zip(requests, runs, strict=True) if not run]:
            first = missing[0]
            raise NotStoredError(
                f"{len(set(missing))} of the {len(set(requests))} runs that it needs are not "
                f"stored, such as seed {first.seed} of {first.model}.{first.experiment}."
            )
        for follow_up in follow_ups:
            follow_up.work()
        return [run for run in runs if run]

    def _find(self, request: Request) -> Run | None:
        try:
            run = self.store.newest(request)
        except UserError:  # a library or a data set is missing here, but was not then
            if not self.takes_stale:
                raise
            run = None
        if not run and self.takes_stale and (old := self._earlier.find(request, any_backend=True)):
            run = Run(request, old.path, old.header, cached=True, changes=old.changes)
        if run:
            self._found[request] = run
        return run


@contextmanager
def explaining_gaps(runs: Callable[[], Sequence[Run]]) -> Iterator[None]:
    """A stale run may lack a variable that today's code stores and reads."""
    try:
        yield
    except (KeyError, AttributeError) as error:
        if not any(run.changes for run in runs()):
            raise
        named = re.search(r"'(\w+)'", str(error))
        raise _lacking(getattr(error, "name", None) or (named[1] if named else error)) from error


def _lacking(what: object) -> NotStoredError:
    return NotStoredError(f"The stale runs do not hold {what}, which it reads.")


def measured_from[T](runs: Sequence[Run], measure: Callable[[Sequence[Run]], T]) -> T:
    """`measure(runs)`, unless that rests on something which the stale runs did not yet store."""
    if not any(run.changes for run in runs):
        return measure(runs)
    lacking: set[str] = set()
    with explaining_gaps(lambda: runs):
        # An absent metric would pass for that of a failed run. See whether it matters.
        result = measure([_filled(run, lacking) if run.changes else run for run in runs])
        if lacking and _in_full(result) != _in_full(measure(runs)):
            raise _lacking(", ".join(sorted(lacking)))
    return result


def _in_full(result: Any) -> str:
    return result.to_csv() if hasattr(result, "to_csv") else repr(result)


def _filled(run: Run, lacking: set[str]) -> Run:
    """The run with a made-up number for each absent metric, whose name it adds to `lacking`."""

    class Metrics(dict[str, float]):
        def get(self, name: str, default: Any = None) -> Any:
            if name not in self:
                lacking.add(name)
            return super().get(name, zlib.crc32(run.path.name.encode()) / 2**32)

    return replace(run, content=replace(run.header, scalars=Metrics(run.header.scalars)))
