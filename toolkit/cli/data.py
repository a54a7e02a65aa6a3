"""`data`."""

import sys

import click


@click.group()
def data() -> None:
    """Image data sets. They are kept in, and read from, the folder REWARDSPIKES_DATA."""


@data.command()
@click.argument("name", metavar="mnist|cifar10")
@click.option("--from", "address", metavar="URL", help="A mirror's folder, in place of the usual.")
def get(name: str, address: str | None) -> int:
    """Download the official files of a data set, and verify their checksums."""
    from rewardspikes.environments.dataset_files import SOURCES
    from rewardspikes.environments.download import download

    for path in download(name, address, progress=sys.stderr.isatty()):
        click.echo(path)
    click.echo(f"{SOURCES[name].title} is ready. Cite {SOURCES[name].credit}.", err=True)
    return 0
