"""`lessons`."""

import shlex
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

import click

from rewardspikes.cli.options import PATH
from rewardspikes.foundation.errors import UserError
from rewardspikes.lessons.contents import START_PAGE
from rewardspikes.lessons.copies import NotebookFile, write_copies


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option(
    "--no-solutions", is_flag=True, help="Write only the students' copies, as by default."
)
@click.option(
    "--lecturer",
    metavar="FOLDER",
    type=PATH,
    help="Write the solved copies there, and run them for their outputs. It takes some minutes.",
)
def lessons(folder: Path, no_solutions: bool, lecturer: Path | None) -> int:
    """Write the Jupyter lessons and a start page, for students. No file is ever replaced."""
    if lecturer and no_solutions:
        raise UserError("--lecturer writes the solutions. Leave out either it or --no-solutions.")
    if lecturer and lecturer.resolve().is_relative_to(folder.resolve()):
        raise UserError(
            f"Students would find the answers in {lecturer}. Name a folder outside DIR."
        )
    copies = _announced(write_copies(folder, solved=False))
    if lecturer:
        click.echo("Running the lecturer's copies, each for up to a minute or two.", err=True)
        copies += _announced(write_copies(lecturer, solved=True, outputs=True))
    if not all(copy.written for copy in copies):
        click.echo("For a fresh copy of a kept notebook, move it away and repeat this.", err=True)
    if (folder / "solutions").exists():
        click.echo(
            f"{folder / 'solutions'} holds the answers, from an earlier release. Move it away "
            "before students get the folder.",
            err=True,
        )
    install = "" if find_spec("jupyterlab") else 'pip install ".[lessons]", and then '
    start = shlex.quote(str((lecturer or folder) / f"{START_PAGE}.ipynb"))
    click.echo(f"Open them with: {install}jupyter lab {start}", err=True)
    return 0


def _announced(copies: Iterable[NotebookFile]) -> list[NotebookFile]:
    done = []
    for copy in copies:
        click.echo(f"{'Wrote' if copy.written else 'Kept '} {copy.path}")
        done.append(copy)
    return done
