"""`compare`."""

import math
from typing import Any

import click

from ..experiments.definition.catalogue import find_experiment
from .options import Shared, parameter_options, read_changes, shared_options
from .output import conclude, interval, plain_run, print_json, print_table


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@parameter_options
@shared_options
def compare(shared: Shared, name: str, **changes: Any) -> int:
    """Compare two readings seed by seed: --reading A --reading B gives B minus A.

    It takes 16 seeds unless told otherwise. A reading file that is given alone is compared with
    the reading on which it is based.
    """
    from ..experiments.definition.own_reading import knowing
    from ..experiments.exploration.comparison import Comparison
    from ..figures.comparisons import save_comparison

    model, experiment = find_experiment(name)
    kinds = [study.parameters(experiment) for study in shared.studies(model)]
    fixed = read_changes(knowing(kinds), **changes)
    comparison = Comparison.prepare(shared.study(model), experiment, shared.readings, fixed)
    data = comparison.run()
    files = [str(path) for path in save_comparison(comparison, data)]
    runs = shared.runner.get(comparison.all_requests)
    rows = [data.sel(metric=metric) for metric in data["metric"].values]
    if shared.as_json:
        metrics = {str(row["metric"].item()): _plain(row) for row in rows}
        listed = [{"reading": run.request.reading, **plain_run(run)} for run in runs]
        parts = {"readings": comparison.names, "runs": listed, "files": files}
        print_json({"backend": shared.backend, "metrics": metrics, **parts})
    else:
        click.echo(f"{name}: scale {shared.scale}, on {shared.backend}")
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
