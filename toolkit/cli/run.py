"""`run`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import CommonOptions, common_options, parameter_options, read_changes
from rewardspikes.cli.output import conclude, plain_run, print_json, print_table
from rewardspikes.cli.video import check_video, write_video
from rewardspikes.definition.catalogue import find_experiment

if TYPE_CHECKING:
    from rewardspikes.store.runs import Run


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@parameter_options
@click.option(
    "--video",
    type=click.Path(path_type=Path),
    metavar="FILE.gif",
    help="Film the first seed's trained agent, beside its spikes or weights.",
)
@click.option(
    "--record",
    multiple=True,
    metavar="GROUP.VARIABLE",
    help="Keep and draw this variable, or GROUP.spikes; repeatable.",
)
@click.option(
    "--window",
    "windows",
    multiple=True,
    metavar="START:STOP[:STEP]",
    help="Record only then, as in 10s:12s; repeatable.",
)
@click.option(
    "--from",
    "start_from",
    type=click.Path(path_type=Path),
    metavar="RUN.nc",
    help="Go on from this stored run, with its settings unless you change them.",
)
@click.option("--frozen", is_flag=True, help="With --from: switch learning off.")
@click.option(
    "--hold",
    multiple=True,
    metavar="GROUP.VARIABLE",
    help="Freeze the run, and hold this variable that a reading adds; repeatable.",
)
@click.option(
    "--free",
    multiple=True,
    metavar="GROUP.VARIABLE",
    help="Freeze the run, but not this variable that a reading adds; repeatable.",
)
@common_options
def run(
    common: CommonOptions,
    name: str,
    video: Path | None,
    record: tuple[str, ...],
    windows: tuple[str, ...],
    start_from: Path | None,
    frozen: bool,
    hold: tuple[str, ...],
    free: tuple[str, ...],
    **changes: Any,
) -> int:
    """Run an experiment, or look up its stored result."""
    from rewardspikes.definition.own_reading import parameters_under
    from rewardspikes.execution import single
    from rewardspikes.inputs.record_specs import read_record_spec

    model, experiment = find_experiment(name)
    freezing = dict.fromkeys(free, False) | dict.fromkeys(hold, True) or frozen
    earlier = single.earlier_run(model, experiment, start_from, freezing, common.runner.store)
    given, chosen = (common.readings or [None])[-1], common.chosen()
    reading = single.reading_of_run(model, given, earlier)
    requests = single.single_requests(
        model,
        experiment,
        reading=None if given is None else reading,
        scale=common.scale if "scale" in chosen else None,
        backend=common.backend,
        seeds=(common.seeds or (common.first_seed,)) if "seeds" in chosen else None,
        changes=read_changes(parameters_under(model, experiment, reading), **changes),
        record_spec=read_record_spec(record, windows),
        earlier=earlier,
        frozen=freezing,
    )
    if video:
        check_video(video, requests[0])
    single.announce_recording(requests, common.runner.store)
    runs = common.runner.get(requests)
    extras: dict[str, Any] = {"video": write_video(video, runs[0])} if video else {}
    if record:
        from rewardspikes.figures.recordings import save_recordings

        extras["files"] = list(map(str, save_recordings(runs[0], common.runner.store.folder)))
    if common.as_json:
        print_json({"backend": common.backend, "runs": [plain_run(one) for one in runs], **extras})
    else:
        start = f"from {start_from}, frozen" if freezing else f"from {start_from}"
        setting = start if earlier else f"scale {common.scale}"
        click.echo(f"{name}: reading {requests[0].reading}, {setting}, on {common.backend}")
        _print_metrics(runs)
        for path in extras.get("files", ()):
            click.echo(path)
        click.echo(f"Seed {requests[0].seed} is stored as {runs[0].path}", err=True)
    return conclude(runs)


def _print_metrics(runs: "Sequence[Run]") -> None:
    from rewardspikes.analyses.statistics import mean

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
        means = [mean([one.metrics.get(name, math.nan) for one in runs]) for name in names]
        if len(good) < len(runs):
            rows.append(["mean", f"{len(good)} of {len(runs)}", *(f"{m.value:.4g}" for m in means)])
        else:
            cells = (f"{m.value:.4g} ± {m.high - m.value:.2g}" for m in means)
            rows.append(["mean", "± 95%", *cells])
    print_table(rows)
