"""`run` and `export`."""

import math
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import (
    PATH,
    json_option,
    parameter_options,
    read_changes,
    reading_option,
    repeatable,
    run_options,
    scale_option,
)
from rewardspikes.cli.output import conclude, plain_run, print_json, print_table
from rewardspikes.definition.catalogue import DEFAULT_SCALE, find_experiment
from rewardspikes.simulation.backends import STANDALONE

if TYPE_CHECKING:
    from rewardspikes.experiments.options import RunOptions
    from rewardspikes.store.runs import Run


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@parameter_options
@click.option(
    "--video",
    type=PATH,
    metavar="FILE.gif",
    help="Film the first seed's trained agent, beside its spikes or weights.",
)
@repeatable(
    "--record", metavar="GROUP.VARIABLE", help="Keep and draw this variable, or GROUP.spikes"
)
@repeatable(
    "--window", "windows", metavar="START:STOP[:STEP]", help="Record only then, as in 10s:12s"
)
@click.option(
    "--from",
    "start_from",
    type=PATH,
    metavar="RUN.nc",
    help="Go on from this stored run, with its settings unless you change them.",
)
@click.option("--frozen", is_flag=True, help="With --from: switch learning off.")
@repeatable(
    "--hold",
    metavar="GROUP.VARIABLE",
    help="Freeze the run, and hold this variable that a reading adds",
)
@repeatable(
    "--free",
    metavar="GROUP.VARIABLE",
    help="Freeze the run, but not this variable that a reading adds",
)
@run_options
def run(
    options: "RunOptions",
    name: str,
    video: Path | None,
    frozen: bool,
    hold: tuple[str, ...],
    free: tuple[str, ...],
    as_json: bool,
    **given: Any,
) -> int:
    """Run an experiment, or look up its stored result."""
    from rewardspikes.experiments.running import get_runs

    freezing = dict.fromkeys(free, False) | dict.fromkeys(hold, True) or frozen
    runs = get_runs(options, name, frozen=freezing, video=video, **given)
    first = runs[0]
    extras: dict[str, Any] = {"video": _film(first, video)} if video else {}
    if given["record"]:
        from rewardspikes.figures.recordings import save_recordings

        extras["files"] = list(map(str, save_recordings(first, options.store.folder)))
    if as_json:
        print_json({"backend": options.backend, "runs": list(map(plain_run, runs)), **extras})
    else:
        setting = f"scale {options.scale or DEFAULT_SCALE}"
        if start := given["start_from"]:
            setting = f"from {start}, frozen" if freezing else f"from {start}"
        click.echo(f"{name}: reading {first.request.reading}, {setting}, on {options.backend}")
        _print_metrics(runs)
        for path in extras.get("files", ()):
            click.echo(path)
        click.echo(f"Seed {first.request.seed} is stored as {first.path}", err=True)
    return conclude(runs)


def _film(run: "Run", path: Path) -> str | None:
    from rewardspikes.experiments.videos import write_video

    if run.failure:
        click.echo(f"No video: seed {run.request.seed} failed.", err=True)
        return None
    click.echo(f"Video of seed {run.request.seed} ({write_video(path, run)}): {path}", err=True)
    return str(path)


def _print_metrics(runs: "Sequence[Run]") -> None:
    from rewardspikes.analyses.statistics import mean
    from rewardspikes.definition.units import with_unit

    good = [one for one in runs if not one.failure]
    names = list(good[0].metrics) if good else []
    header = [with_unit(name, good[0].header.units[name]) for name in names]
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


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@parameter_options
@reading_option
@scale_option
@click.option("--backend", type=click.Choice(STANDALONE), default="cpp", show_default=True)
@click.option("--seed", type=int, default=0, show_default=True, metavar="K", help="Use this seed.")
@click.option(
    "--out", type=PATH, required=True, metavar="DIR", help="A new or empty folder for the project."
)
@json_option
def export(
    name: str,
    reading: str,
    scale: str,
    backend: str,
    seed: int,
    out: Path,
    as_json: bool,
    **given: Any,
) -> int:
    """Write a C++ or CUDA project that builds elsewhere."""
    from rewardspikes.definition.own_reading import parameters_under
    from rewardspikes.execution.export import export
    from rewardspikes.inputs.readings import find_reading

    model, experiment = find_experiment(name)
    parameters = parameters_under(model, experiment, find_reading(model, reading))
    settings = {"reading": reading, "scale": scale, "changes": read_changes(parameters, **given)}
    holds = export(model, experiment, out, backend=backend, seed=seed, **settings)
    if as_json:
        print_json({"backend": backend, "path": str(out), "holds": holds})
    else:
        click.echo(f"{holds}\nBuild and run it with: make -C {shlex.quote(str(out))} run")
    return 0
