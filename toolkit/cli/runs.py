"""`runs list` and `runs prune`."""

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rewardspikes.cli.options import json_option, out_option
from rewardspikes.cli.output import print_json, print_table

if TYPE_CHECKING:
    from rewardspikes.store.inventory import Entry
    from rewardspikes.store.runs import Store

_name_argument = click.argument("name", default="", metavar="[MODEL[.EXPERIMENT]]")


@click.group()
def runs() -> None:
    """List or prune the stored runs."""


@runs.command("list")
@_name_argument
@out_option
@json_option
def list_runs(name: str, out: Path, as_json: bool) -> None:
    """Count the stored runs. With --json, give each one's parameters, metrics and path."""
    from rewardspikes.store.inventory import entries
    from rewardspikes.store.runs import Store

    stored = list(entries(Store(out), name))
    found = [entry.to_json() for entry in stored]
    if as_json:
        return print_json({"runs": found})
    columns = ("model", "experiment", "reading", "backend", "state")
    counts, sizes = Counter(), Counter()
    for run in found:
        group = tuple(run[column] or "?" for column in columns)
        counts[group] += 1
        sizes[group] += run["bytes"]
    rows = [(*group, str(counts[group]), f"{sizes[group] / 1e6:.1f}") for group in sorted(counts)]
    print_table([(*columns, "runs", "MB"), *rows] if rows else [[f"No runs are stored in {out}."]])
    _print_changes(stored)


@runs.command()
@_name_argument
@click.option("--failed", is_flag=True, help="Failed runs too.")
@click.option("--all", "everything", is_flag=True, help="Every run, good ones too.")
@click.option("--yes", is_flag=True, help="Delete them. Without this they are only counted.")
@out_option
def prune(name: str, failed: bool, everything: bool, yes: bool, out: Path) -> None:
    """Delete stale and damaged runs, and abandoned checkpoints."""
    from rewardspikes.store.inventory import delete, entries, leftovers
    from rewardspikes.store.runs import Store

    store, states = Store(out), ["stale", "damaged"]
    if failed:
        states.append("failed")
    ours = (entry for entry in entries(store, name) if entry.is_in_place)
    doomed = [entry for entry in ours if everything or entry.state in states]
    others = leftovers(store, name)
    size = (sum(e.size for e in doomed) + sum(path.stat().st_size for path in others)) / 1e6
    summary = f"{len(doomed)} runs and {len(others)} abandoned files ({size:.1f} MB)"
    if stale := [entry for entry in doomed if entry.state == "stale"]:
        _print_changes(stale)
        use = "could still have used" if yes else "can still use"
        click.echo(f"{_cost_of(store, stale)} `figures --stored` and `claims --stored` {use} them.")
    if recent := leftovers(store, name, abandoned=False):
        click.echo(f"{len(recent)} files of checkpoints are kept, being less than a day old.")
    if not yes:
        return click.echo(f"Would delete {summary}. Add --yes to do so.")
    delete([entry.path for entry in doomed] + others)
    click.echo(f"Deleted {summary}.")


def _print_changes(found: "Iterable[Entry]") -> None:
    from rewardspikes.store.staleness import summary

    groups = Counter((".".join(e.path.parts[-3:-1]), e.changes) for e in found if e.changes)
    for (name, changes), count in groups.items():
        runs = "1 stale run" if count == 1 else f"{count} stale runs"
        click.echo(f"{name}, {runs}. Changed since: {summary(changes)}.")


def _cost_of(store: "Store", stale: "Sequence[Entry]") -> str:
    from rewardspikes.execution.runner import in_words
    from rewardspikes.store.cpu_time import recorded_times

    times = recorded_times(store)
    keys = (entry.path.stem.partition("-")[0] for entry in stale)
    known = [times[key] for key in keys if key in times]
    if not known:
        return "The CPU time of the stale runs was not recorded."
    time = in_words(sum(known)) if sum(known) >= 2 else f"{sum(known):.2f} seconds"
    unknown = len(stale) - len(known)
    rest = f", without {unknown} whose time was not recorded" if unknown else ""
    return f"The stale runs took {time} of CPU time{rest}."
