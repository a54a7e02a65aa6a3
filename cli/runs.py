"""`runs list` and `runs prune`."""

from collections import Counter
from pathlib import Path

import click

from ..foundation.errors import UserError
from .options import json_option, out_option
from .output import print_json, print_table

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
    from ..experiments.store.inventory import entries
    from ..experiments.store.runs import Store

    found = [entry.plain() for entry in entries(Store(out.expanduser()), name)]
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


@runs.command()
@_name_argument
@click.option("--failed", is_flag=True, help="Failed runs too.")
@click.option("--all", "everything", is_flag=True, help="Every run, good ones too.")
@click.option("--yes", is_flag=True, help="Delete them. Without this they are only counted.")
@out_option
def prune(name: str, failed: bool, everything: bool, yes: bool, out: Path) -> None:
    """Delete stale and damaged runs, and abandoned checkpoints."""
    from ..experiments.store.inventory import entries, leftovers
    from ..experiments.store.runs import Store, header_copy

    store, states = Store(out.expanduser()), {"stale", "damaged", *["failed"] * failed}
    doomed = [e.path for e in entries(store, name) if everything or e.state in states]
    others = [] if name else leftovers(store)
    size = sum(path.stat().st_size for path in doomed + others) / 1e6
    summary = f"{len(doomed)} runs and {len(others)} abandoned files ({size:.1f} MB)"
    if not yes:
        return click.echo(f"Would delete {summary}. Add --yes to do so.")
    for path in doomed + others:
        try:
            path.unlink(missing_ok=True)
            header_copy(path).unlink(missing_ok=True)
        except OSError as error:
            raise UserError(f"Cannot delete {path}: {error.strerror}.") from error
    click.echo(f"Deleted {summary}.")
