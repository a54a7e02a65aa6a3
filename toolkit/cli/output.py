"""What the commands print."""

import json
import math
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from rewardspikes.store.runs import Run

_FAILURES_SHOWN = 5
_json_stream: Any = None


@contextmanager
def stdout_kept_for_json() -> Iterator[None]:
    """Sends all else to standard error: a task's `print`, a C library's, or a worker's."""
    global _json_stream
    _json_stream = sys.stdout
    if sys.stdout is sys.__stdout__:  # never undone, since C flushes its buffer only at the exit
        _json_stream = os.fdopen(os.dup(1), "w", encoding="ascii")
        os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _json_stream = None


def print_json(content: dict[str, Any]) -> None:
    click.echo(json.dumps(_strict(content), indent=2), file=_json_stream)


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {name: _strict(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def plain_run(one: "Run") -> dict[str, Any]:
    return {
        "seed": one.request.seed,
        "parameters": one.parameters.to_json(),
        "status": one.status,
        "failure": one.failure,
        "cached": one.cached,
        "metrics": one.metrics,
        "path": str(one.path),
    }


def print_table(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        click.echo(indent + "  ".join(cells).rstrip())


def conclude(runs: "Sequence[Run]", shown: int = _FAILURES_SHOWN) -> int:
    """Says what was computed and what failed, and gives the exit status."""
    cached, failed = sum(run.cached for run in runs), [run for run in runs if run.failure]
    click.echo(f"Runs: {len(runs) - cached} simulated, {cached} from the store.", err=True)
    if stale := [run for run in runs if run.changes]:
        from rewardspikes.store.staleness import summary

        changes = summary(change for run in stale for change in run.changes)
        click.echo(f"Stale: {len(stale)} of them. Changed since: {changes}.", err=True)
    for run in failed[:shown]:
        click.echo(f"Failed: seed {run.request.seed}: {run.failure} ({run.path})", err=True)
    if len(failed) > shown:
        click.echo(f"Failed: {len(failed) - shown} {'more' if shown else 'runs'}.", err=True)
    return int(bool(failed))


def interval(low: float, high: float) -> list[float] | None:
    return [low, high] if math.isfinite(low) and math.isfinite(high) else None
