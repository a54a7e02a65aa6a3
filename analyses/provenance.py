"""What a figure or a verdict rests on, read off its runs so that no label can be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from rewardspikes.execution.study import Study
from rewardspikes.store.runs import Run
from rewardspikes.store.staleness import summary


def by_setting(runs: Sequence[Run]) -> list[list[Run]]:
    """The runs in groups that differ only in their seeds. Each run is listed once."""
    groups: dict[Any, list[Run]] = {}
    for request, run in {run.request: run for run in runs}.items():
        groups.setdefault((request.experiment, request.reading, request.parameters), []).append(run)
    return list(groups.values())


@dataclass(frozen=True)
class Provenance:
    model: str
    reading: str
    scale: str
    seeds: tuple[int, int]
    """The fewest and the most seeds of any one setting."""
    runs: int
    failed: int
    warnings: tuple[str, ...]
    stale: int = 0
    """How many of the runs today's code did not make."""
    changes: tuple[str, ...] = ()
    """What has made them stale."""
    settings: tuple[str, ...] = ()
    """The user's values that the runs have, as `--set` takes them."""
    finished: tuple[int, int] = (0, 0)
    """Like `seeds`, but without the seeds that failed."""

    @classmethod
    def of(cls, study: Study, runs: Sequence[Run]) -> Self:
        requests = {run.request: run for run in runs}
        readings = list(dict.fromkeys(request.reading for request in requests)) or [
            study.reading_name
        ]
        settings = by_setting(runs)
        counts = [len(own) for own in settings]
        finished = [sum(not run.failure for run in own) for own in settings]
        warnings = dict.fromkeys(map(study.warning_of, readings))
        names = {name for kind in {type(r.parameters) for r in requests} for name in kind.specs()}
        stale = [run for run in requests.values() if run.changes]
        changes = tuple(dict.fromkeys(change for run in stale for change in run.changes))
        notice = (
            f"Stale: {len(stale)} of {len(requests)} stored runs were not made by today's code. "
            f"Changed since: {summary(changes)}."
        )
        return cls(
            model=study.model.name,
            reading=", ".join(readings),
            scale=study.scale,
            seeds=(min(counts, default=0), max(counts, default=0)),
            runs=len(requests),
            failed=sum(bool(run.failure) for run in requests.values()),
            warnings=tuple(filter(None, [*warnings, notice if stale else ""])),
            stale=len(stale),
            changes=changes,
            settings=tuple(text for text in study.settings if text.partition("=")[0] in names),
            finished=(min(finished, default=0), max(finished, default=0)),
        )

    def __str__(self) -> str:
        changed = f" with {', '.join(self.settings)}" if self.settings else ""
        parts = [f"reading {self.reading}{changed}", f"scale {self.scale}", _seeds(*self.seeds)]
        if self.failed:
            left = _seeds(*self.finished)
            parts.append(f"{self.failed} of {self.runs} runs failed, which leaves {left}")
        return "; ".join(parts)


def _seeds(fewest: int, most: int) -> str:
    if fewest < most:
        return f"{fewest} to {most} seeds per setting"
    return "1 seed per setting" if most == 1 else f"{most} seeds per setting"
