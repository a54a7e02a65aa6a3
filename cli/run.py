"""`run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..experiments.definition.catalogue import find_experiment
from .options import Shared, parameter_options, read_changes, shared_options
from .output import conclude, plain_run, print_json, print_table
from .video import check_video, write_video

if TYPE_CHECKING:
    from ..experiments.store.runs import Run


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@parameter_options
@click.option(
    "--video",
    type=click.Path(path_type=Path),
    metavar="FILE.gif",
    help="Film the first seed's trained agent, beside its spikes or weights.",
)
@shared_options
def run(shared: Shared, name: str, video: Path | None, **changes: Any) -> int:
    """Run an experiment, or look up its stored result."""
    from ..experiments.store.requests import requests_for

    model, experiment = find_experiment(name)
    requests = requests_for(
        model,
        experiment,
        reading=shared.reading,
        scale=shared.scale,
        backend=shared.backend,
        seeds=shared.seeds or (shared.first_seed,),
        changes=read_changes(model.experiment(experiment).parameters, **changes),
    )
    if video:
        check_video(video, requests[0])
    runs = shared.runner.get(requests)
    filmed = {"video": write_video(video, runs[0])} if video else {}
    if shared.as_json:
        print_json({"backend": shared.backend, "runs": [plain_run(one) for one in runs], **filmed})
    else:
        click.echo(f"{name}: reading {shared.reading}, scale {shared.scale}, on {shared.backend}")
        _print_metrics(runs)
    return conclude(runs)


def _print_metrics(runs: "Sequence[Run]") -> None:
    from ..analyses.statistics import mean

    good = [one for one in runs if not one.failure]
    names = list(good[0].metrics) if good else []
    units = [good[0].header.units[name] for name in names]
    header = [
        name if unit == "1" else f"{name} ({unit})" for name, unit in zip(names, units, strict=True)
    ]
    rows = [["seed", "status", *header]]
    for one in runs:
        values = ("" if one.failure else f"{one.metrics[name]:.4g}" for name in names)
        rows.append([str(one.request.seed), one.status, *values])
    if len(good) > 1:
        means = [mean([one.metrics[name] for one in good]) for name in names]
        cells = (f"{m.value:.4g} ± {m.high - m.value:.2g}" for m in means)
        rows.append(["mean", "± 95%", *cells])
    print_table(rows)
