"""`compare`."""

import math
from typing import Any

import click

from rewardspikes.cli.options import CommonOptions, common_options, parameter_options, read_changes
from rewardspikes.cli.output import conclude, interval, plain_run, print_json, print_table
from rewardspikes.definition.catalogue import find_experiment


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@parameter_options
@common_options
def compare(common: CommonOptions, name: str, **changes: Any) -> int:
    """Compare two readings seed by seed: --reading A --reading B gives B minus A.

    It takes 16 seeds unless told otherwise. A reading file that is given alone is compared with
    the reading on which it is based.
    """
    from rewardspikes.definition.own_reading import merged_parameters
    from rewardspikes.exploration.comparison import Comparison
    from rewardspikes.figures.comparisons import save_comparison

    model, experiment = find_experiment(name)
    kinds = [study.parameters(experiment) for study in common.studies(model)]
    fixed = read_changes(merged_parameters(kinds), **changes)
    comparison = Comparison.prepare(common.study(model), experiment, common.readings, fixed)
    data = comparison.run()
    files = [str(path) for path in save_comparison(comparison, data)]
    runs = common.runner.get(comparison.all_requests)
    rows = [data.sel(metric=metric) for metric in data["metric"].values]
    if common.as_json:
        metrics = {str(row["metric"].item()): _plain(row) for row in rows}
        listed = [{"reading": run.request.reading, **plain_run(run)} for run in runs]
        parts = {"readings": comparison.names, "runs": listed, "files": files}
        print_json({"backend": common.backend, "metrics": metrics, **parts})
    else:
        click.echo(f"{name}: scale {common.scale}, on {common.backend}")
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
    low, high, unit = (row[name].item() for name in ("low", "high", "unit"))
    return [
        row["metric"].item() + f" ({unit})" * (unit != "1"),
        *(f"{mean:.4g}" for mean in _means(row)),
        f"{row['difference'].item():+.3g}",
        f"{low:.3g} to {high:.3g}" if math.isfinite(low) else "-",
        str(row["seeds"].item()),
        "*" if low > 0 or high < 0 else "",
    ]
