"""`lessons`."""

import shlex
from importlib.util import find_spec
from pathlib import Path

import click

from ..lessons.copies import write_lessons


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--no-solutions", is_flag=True, help="Write only the students' copies.")
def lessons(folder: Path, no_solutions: bool) -> int:
    """Write six Jupyter lessons and their solutions. No file in DIR is ever replaced."""
    folder = folder.expanduser()
    copies = write_lessons(folder, solutions=not no_solutions)
    for copy in copies:
        click.echo(f"{'Wrote' if copy.written else 'Kept '} {copy.path}")
    if not all(copy.written for copy in copies):
        click.echo("For a fresh copy of a kept notebook, move it away and repeat this.", err=True)
    install = "" if find_spec("jupyterlab") else 'pip install ".[lessons]", and then '
    click.echo(f"Open them with: {install}jupyter lab {shlex.quote(str(folder))}", err=True)
    return 0
