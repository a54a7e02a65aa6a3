"""`report`."""

from pathlib import Path

import click

from rewardspikes.cli.options import out_option


@click.command()
@out_option
def report(out: Path) -> int:
    """Write the report from what is in the folder, and the published results. Nothing is run."""
    from rewardspikes.figures.report import write_report

    click.echo(write_report(out.expanduser()))
    return 0
