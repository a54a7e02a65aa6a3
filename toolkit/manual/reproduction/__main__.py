"""`make reproduction`: makes the runs that are not stored, and rewrites the tables and pages."""

import os
from pathlib import Path

import click

from rewardspikes.cli.main import show_log_messages
from rewardspikes.cli.options import out_option
from rewardspikes.execution.processes import ONE_THREAD
from rewardspikes.foundation.errors import UserError


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.PART]]...")
@out_option
@click.option("--workers", type=click.IntRange(1), help="Processes.  [default: all cores]")
def main(names: tuple[str, ...], out: Path, workers: int | None) -> None:
    """Rewrite docs/reproduction.md from runs of these models. By default, of all."""
    os.environ.update(ONE_THREAD)  # before NumPy is imported
    from rewardspikes.analyses.plans import installed_plans
    from rewardspikes.execution.runner import Runner
    from rewardspikes.manual.pages import write_pages
    from rewardspikes.manual.reproduction.collect import Collector, chosen_parts
    from rewardspikes.manual.reproduction.pages import FOLDER
    from rewardspikes.store.runs import Store

    show_log_messages()
    try:
        plans = installed_plans()
        for model, parts in chosen_parts(names, plans).items():
            runner = Runner(Store(out), workers)
            Collector(model, plans[model], runner, FOLDER / model).collect(parts)
            write_pages()
    except UserError as error:
        raise click.UsageError(str(error)) from error


main()
