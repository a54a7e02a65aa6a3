"""`figures`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import (
    CommonOptions,
    changed_studies,
    common_options,
    parts_by_model,
    setting_options,
)
from rewardspikes.cli.output import conclude, print_json
from rewardspikes.cli.stored import reading_the_store, stored_option
from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, find_model
from rewardspikes.foundation.errors import UserError

if TYPE_CHECKING:
    from rewardspikes.analyses.provenance import Provenance
    from rewardspikes.execution.study import Study
    from rewardspikes.figures.files import OutputFormat

type Wanted = "list[tuple[list[Study], list[str]]]"
"""For each model: its study under each reading, and the names of its figures."""


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.FIGURE]]...")
@setting_options
@click.option(
    "--format", "formats", default="png,pdf", show_default=True, help="Any of png, pdf and svg."
)
@click.option("--bare", is_flag=True, help="Leave out the title and the caption.")
@stored_option
@common_options
def figures(
    common: CommonOptions,
    names: tuple[str, ...],
    formats: str,
    bare: bool,
    stored: bool,
    **changes: Any,
) -> int:
    """Draw figures, with their numbers as CSV. By default, all of them.

    Several --reading options are drawn side by side. A whole model, at the default reading, scale
    and values, has its claims judged too.
    """
    from rewardspikes.execution.study import check_changes_count
    from rewardspikes.figures.files import OutputFormat
    from rewardspikes.figures.publish import publish
    from rewardspikes.figures.render import files_of, find_figure
    from rewardspikes.figures.report import write_report

    output_format, common = (
        OutputFormat.of(formats, bare),
        reading_the_store(common) if stored else common,
    )
    by_model = parts_by_model(names, "figure", lambda model: model.figures)
    sides = changed_studies(common, list(map(find_model, by_model)), **changes)
    wanted = list(zip(sides, by_model.values(), strict=True))
    each = [(study, own) for studies, own in wanted for study in studies]
    needs = [(study, {n: find_figure(study, n).needs for n in own}) for study, own in each]
    check_changes_count(needs)
    whole = [name for name in by_model if not names or name in names]
    out, early = common.runner.store.folder, bool(whole) and not stored
    if early:  # that takes minutes, and the published results can be read meanwhile
        front = write_report(out, unfinished=by_model)
        click.echo(f"The report can be opened now. Reload it at the end: {front}", err=True)
    try:
        if stored or len(each) > len(wanted):
            if not stored:  # all together, so that lanes and cores stay full
                common.runner.get([r for s, own in needs for n in own.values() for r in n(s)])
            listed, skipped = _draw_in_turn(wanted, output_format)
        else:
            usual = [s.model.name for s, _ in each if s.tag == f"{DEFAULT_READING}-{DEFAULT_SCALE}"]
            publish(common.runner, each, output_format, judged=set(whole) & set(usual))
            listed = [_listing(s, n, files_of(s, n, output_format)) for s, own in each for n in own]
            skipped = []
    except (UserError, KeyboardInterrupt):
        if early:  # or else it would go on saying that results are on their way
            write_report(out)
        raise
    report = str(write_report(out))
    if common.as_json:
        print_json({"figures": listed, "skipped": skipped, "report": report})
    else:
        click.echo("\n".join([*(figure["files"][0] for figure in listed), report]))
    return conclude(common.runner.runs)


def _listing(
    study: "Study", name: str, files: Sequence[Any], provenance: "Provenance | None" = None
) -> dict[str, Any]:
    return {
        "model": study.model.name,
        "name": name,
        "set": study.settings,
        "files": [str(path) for path in files],
        "stale": provenance.stale if provenance else 0,
        "changes": list(provenance.changes) if provenance else [],
    }


def _draw_in_turn(
    wanted: Wanted, output_format: "OutputFormat"
) -> tuple[list[dict[str, Any]], list[dict[str, str]]]:
    from rewardspikes.figures.publish import publish_stored

    listed, skipped = [], []
    for studies, names in wanted:
        drawn, reasons = publish_stored(studies, names, output_format)
        listed += [_listing(studies[0], one.name, one.files, one.provenance) for one in drawn]
        model = studies[0].model.name
        skipped += [{"model": model, "name": name, "why": why} for name, why in reasons.items()]
    lines = [f"{one['model']}.{one['name']} was not drawn. {one['why']}" for one in skipped]
    if lines and not listed:
        raise UserError(f"--stored simulates nothing, and no figure has all its runs. {lines[0]}")
    for line in lines:
        click.echo(line, err=True)
    return listed, skipped
