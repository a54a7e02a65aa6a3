"""`figures`, `methods`, `report` and `lab`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from rewardspikes.cli.options import (
    PATH,
    json_option,
    out_option,
    reading_option,
    run_options,
    setting_options,
    stored_option,
)
from rewardspikes.cli.output import conclude, print_json

if TYPE_CHECKING:
    from rewardspikes.experiments.options import RunOptions


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.FIGURE]]...")
@setting_options
@click.option(
    "--format", "formats", default="png,pdf", show_default=True, help="Any of png, pdf and svg."
)
@click.option("--bare", is_flag=True, help="Leave out the title and the caption.")
@stored_option
@run_options
def figures(
    options: "RunOptions", names: tuple[str, ...], formats: str, bare: bool, as_json: bool
) -> int:
    """Draw figures, with their numbers as CSV. By default, all of them.

    Several --reading options are drawn side by side. A whole model, at the default reading, scale
    and values, has its claims judged too.
    """
    from rewardspikes.experiments.publishing import publish_figures
    from rewardspikes.figures.files import OutputFormat

    published = publish_figures(options, names, OutputFormat.of(formats, bare))
    if as_json:
        print_json(published)
    else:
        files = [figure["files"][0] for figure in published["figures"]]
        click.echo("\n".join([*files, published["report"]]))
    return conclude(options.runner.runs)


@click.command()
@click.argument("name", metavar="MODEL[.FIGURE]")
@setting_options
@run_options
def methods(options: "RunOptions", name: str, as_json: bool) -> int:
    """Write the methods of a figure, an experiment or a whole model, with BibTeX entries."""
    from rewardspikes.experiments.publishing import methods_of

    written = methods_of(options, name)
    if as_json:
        print_json({"text": "\n\n".join(written.paragraphs), "bibtex": written.bibtex})
    else:
        click.echo(str(written))
    return 0


@click.command()
@out_option
def report(out: Path) -> int:
    """Write the report from what is in the folder, and the published results. Nothing is run."""
    from rewardspikes.figures.report import write_report

    click.echo(write_report(out))
    return 0


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.argument("models", metavar="[MODEL]...", nargs=-1)
@reading_option
@json_option
def lab(folder: Path, models: tuple[str, ...], reading: str, as_json: bool) -> int:
    """Write web pages in which the models learn live. They need no Python, server or network."""
    from rewardspikes.experiments import lab

    index = lab(folder, *models, reading=reading)
    if as_json:
        print_json({"index": str(index)})
    else:
        click.echo(f"Open {index} in a browser.")
    return 0
