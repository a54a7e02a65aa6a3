"""`figures`."""

from typing import TYPE_CHECKING, Any

import click

from ..experiments.definition.catalogue import find_model
from ..foundation.errors import UserError
from .options import Shared, parts_by_model, shared_options
from .output import conclude, print_json
from .stored import reading_the_store, stored_option

if TYPE_CHECKING:
    from ..analyses.provenance import Provenance
    from ..experiments.execution.study import Study


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.FIGURE]]...")
@stored_option
@shared_options
def figures(shared: Shared, names: tuple[str, ...], stored: bool) -> int:
    """Draw figures as PNG and PDF, with their numbers as CSV. By default, all of them."""
    from ..figures.publish import publish
    from ..figures.report import write_report

    shared = reading_the_store(shared) if stored else shared
    by_model = parts_by_model(names, "figure", lambda model: model.figures)
    wanted = [(shared.study(find_model(model)), own) for model, own in by_model.items()]
    if stored:
        listed, skipped = _draw_stored(wanted)
    else:
        publish(shared.runner, wanted)
        listed, skipped = [_listing(study, name) for study, own in wanted for name in own], []
    report = str(write_report(shared.runner.store.folder))
    if shared.as_json:
        print_json({"figures": listed, "skipped": skipped, "report": report})
    else:
        click.echo("\n".join([*(figure["files"][0] for figure in listed), report]))
    return conclude(shared.runner.runs)


def _listing(study: "Study", name: str, basis: "Provenance | None" = None) -> dict[str, Any]:
    from ..figures.render import files_of

    return {
        "model": study.model.name,
        "name": name,
        "files": [str(path) for path in files_of(study, name)],
        "stale": basis.stale if basis else 0,
        "changes": list(basis.changes) if basis else [],
    }


def _draw_stored(
    wanted: "list[tuple[Study, list[str]]]",
) -> tuple[list[dict[str, Any]], list[dict[str, str]]]:
    from ..figures.publish import publish_stored

    listed, skipped = [], []
    for study, names in wanted:
        drawn, reasons = publish_stored(study, names)
        listed += [_listing(study, one.name, one.basis) for one in drawn]
        skipped += [
            {"model": study.model.name, "name": n, "why": why} for n, why in reasons.items()
        ]
    lines = [f"{one['model']}.{one['name']} was not drawn. {one['why']}" for one in skipped]
    if lines and not listed:
        raise UserError(f"--stored simulates nothing, and no figure has all its runs. {lines[0]}")
    for line in lines:
        click.echo(line, err=True)
    return listed, skipped
