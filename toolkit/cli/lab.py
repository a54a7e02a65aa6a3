"""`lab`."""

from pathlib import Path

import click

from rewardspikes.cli.options import json_option, reading_option
from rewardspikes.cli.output import print_json


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("models", metavar="[MODEL]...", nargs=-1)
@reading_option
@json_option
def lab(folder: Path, models: tuple[str, ...], reading: str, as_json: bool) -> int:
    """Write web pages in which the models learn live. They need no Python, server or network."""
    from rewardspikes.lab import api

    index = api.lab(folder, *models, reading=reading)
    if as_json:
        print_json({"index": str(index)})
    else:
        click.echo(f"Open {index} in a browser.")
    return 0
