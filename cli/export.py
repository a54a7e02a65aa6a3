"""`export`."""

import click


@click.command(hidden=True)
def export() -> int:
    raise click.UsageError("Not built yet.")
