"""`lessons`."""

import click


@click.command(hidden=True)
def lessons() -> int:
    raise click.UsageError("Not built yet.")
