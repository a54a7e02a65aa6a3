"""`make reproduction`: makes the runs that are not stored, and rewrites the tables and the page."""

import os
from pathlib import Path

import click

from rewardspikes.cli.main import show_log_messages
from rewardspikes.cli.options import out_option, parts_by_model
from rewardspikes.execution.processes import ONE_THREAD
from rewardspikes.foundation.errors import UserError


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.PART]]...")
@out_option
@click.option("--workers", type=click.IntRange(1), help="Processes.  [default: all cores]")
def main(names: tuple[str, ...], out: Path, workers: int | None) -> None:
    """Rewrite docs/reproduction.md from runs of these models. By default, of all."""
    os.environ.update(ONE_THREAD)  # before NumPy is imported
    from rewardspikes.execution.runner import Runner
    from rewardspikes.manual.pages import write_pages
    from rewardspikes.manual.reproduction.collect import collect
    from rewardspikes.manual.reproduction.plan import PLANS
    from rewardspikes.manual.reproduction.tables import FOLDER
    from rewardspikes.store.runs import Store

    show_log_messages()
    try:
        plans = {plan.model: plan for plan in PLANS}
        wanted = parts_by_model(names or list(plans), "part", lambda model: plans[model.name].names)
        for model in wanted:
            plans[model].check()
        for model, pieces in wanted.items():
            collect(plans[model], pieces, Runner(Store(out), workers), FOLDER / model)
            write_pages()
    except UserError as error:
        raise click.UsageError(str(error)) from error


main()
