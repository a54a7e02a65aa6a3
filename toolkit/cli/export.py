"""`export`."""

import shlex
from pathlib import Path
from typing import Any

import click

from rewardspikes.cli.options import (
    json_option,
    parameter_options,
    read_changes,
    reading_option,
    scale_option,
)
from rewardspikes.cli.output import print_json
from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.simulation.backends import STANDALONE


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@parameter_options
@reading_option
@scale_option
@click.option("--backend", type=click.Choice(STANDALONE), default="cpp", show_default=True)
@click.option("--seed", type=int, default=0, show_default=True, metavar="K", help="Use this seed.")
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="DIR",
    help="A new or empty folder for the project.",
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
    **changes: Any,
) -> int:
    """Write a C++ or CUDA project that builds elsewhere."""
    from rewardspikes.definition.own_reading import parameters_under
    from rewardspikes.execution.export import export
    from rewardspikes.inputs.readings import find_reading

    model, experiment = find_experiment(name)
    settings = read_changes(
        parameters_under(model, experiment, find_reading(model, reading)), **changes
    )
    out = out.expanduser()
    holds = export(
        model,
        experiment,
        out,
        backend=backend,
        seed=seed,
        reading=reading,
        scale=scale,
        changes=settings,
    )
    if as_json:
        print_json({"backend": backend, "path": str(out), "holds": holds})
    else:
        click.echo(f"{holds}\nBuild and run it with: make -C {shlex.quote(str(out))} run")
    return 0
