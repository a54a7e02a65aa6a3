"""`run`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..experiments.catalogue import find_experiment
from ..simulation.errors import UserError
from .options import Shared, shared_options
from .output import conclude, print_json, print_table

if TYPE_CHECKING:
    from ..experiments.store import Run


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Set a parameter, as in tau_e=2s; repeatable.",
)
@click.option(
    "--config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Parameters in TOML, JSON or YAML.",
)
@click.option("--env", metavar="ID", help="A Gymnasium task, or your own as module:Name-v0.")
@shared_options
def run(
    shared: Shared, name: str, settings: tuple[str, ...], config: Path | None, env: str | None
) -> int:
    """Run an experiment, or look up its stored result."""
    from ..experiments.requests import requests_for

    model, experiment = find_experiment(name)
    requests = requests_for(
        model,
        experiment,
        reading=shared.reading,
        scale=shared.scale,
        backend=shared.backend,
        seeds=shared.seeds or (0,),
        changes=read_changes(model.experiment(experiment).parameters, settings, config, env),
    )
    runs = shared.runner.get(requests)
    if shared.as_json:
        print_json({"backend": shared.backend, "runs": [plain_run(one) for one in runs]})
    else:
        click.echo(f"{name}: reading {shared.reading}, scale {shared.scale}, on {shared.backend}")
        _print_metrics(runs)
    return conclude(runs)


def read_changes(
    parameters: Any, settings: Sequence[str], config: Path | None, env: str | None
) -> dict[str, Any]:
    """The config file, overridden by each --set and then by --env."""
    from ..experiments.config import read_config

    pairs = list(read_config(config).items()) if config else []
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise UserError(f"--set takes NAME=VALUE, not {setting!r}.")
        pairs.append((name, value))
    if env is not None:
        if "env" not in parameters.specs():
            raise UserError("This experiment has no task. Leave out --env.")
        pairs.append(("env", env))
    return {parameters.named(name): value for name, value in pairs}


def plain_run(one: "Run") -> dict[str, Any]:
    return {
        "seed": one.request.seed,
        "parameters": one.parameters.plain(),
        "status": one.status,
        "failure": one.failure,
        "cached": one.cached,
        "metrics": one.metrics,
        "path": str(one.path),
    }


def _print_metrics(runs: "Sequence[Run]") -> None:
    from ..analyses.statistics import mean

    good = [one for one in runs if not one.failure]
    names = list(good[0].metrics) if good else []
    units = [good[0].data[name].attrs.get("units", "1") for name in names]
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
