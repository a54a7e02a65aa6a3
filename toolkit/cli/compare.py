"""`compare`."""

import math
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import parameter_options, run_options
from rewardspikes.cli.output import (
    conclude,
    interval,
    plain_run,
    print_json,
    print_table,
)

if TYPE_CHECKING:
    from rewardspikes.experiments.options import RunOptions


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@parameter_options
@run_options
def compare(options: "RunOptions", name: str, as_json: bool) -> int:
    """Compare two readings seed by seed: --reading A --reading B gives B minus A.

    It takes 16 seeds unless told otherwise. A reading file that is given alone is compared with
    the reading on which it is based.
    """
    from rewardspikes.experiments.exploring import prepare_comparison
    from rewardspikes.figures.comparisons import save_comparison

    comparison = prepare_comparison(options, name)
    data = comparison.run()
    files = [str(path) for path in save_comparison(comparison, data)]
    runs = options.runner.get(comparison.all_requests)
    rows = [data.sel(metric=metric) for metric in data["metric"].values]
    if as_json:
        metrics = {str(row["metric"].item()): _plain(row) for row in rows}
        listed = [{"reading": run.request.reading, **plain_run(run)} for run in runs]
        parts = {"readings": comparison.names, "runs": listed, "files": files}
        print_json({"backend": options.backend, "metrics": metrics, **parts})
    else:
        click.echo(f"{name}: scale {data.scale}, on {options.backend}")
        header = ["metric", *comparison.names, "difference", "95% interval", "seeds", ""]
        print_table([header, *map(_cells, rows)])
        click.echo("* marks an interval that leaves out 0. A failed seed allows no interval.")
        click.echo("\n".join(files))
    return conclude(runs)


def _plain(row: Any) -> dict[str, Any]:
    return {
        "difference": row["difference"].item(),
        "interval": interval(row["low"].item(), row["high"].item()),
        "seeds": row["seeds"].item(),
        "means": _means(row),
    }


def _means(row: Any) -> list[float]:
    """Over the seeds that the difference rests on."""
    return row["value"].dropna("seed").to_pandas().mean(axis=1).tolist()


def _cells(row: Any) -> list[str]:
    from rewardspikes.definition.units import with_unit

    low, high, unit = (row[name].item() for name in ("low", "high", "unit"))
    return [
        with_unit(row["metric"].item(), unit),
        *(f"{mean:.4g}" for mean in _means(row)),
        f"{row['difference'].item():+.3g}",
        f"{low:.3g} to {high:.3g}" if math.isfinite(low) else "-",
        str(row["seeds"].item()),
        "*" if low > 0 or high < 0 else "",
    ]
