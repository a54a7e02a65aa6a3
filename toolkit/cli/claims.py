"""`claims`."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import (
    CommonOptions,
    changed_studies,
    common_options,
    parts_by_model,
    setting_options,
)
from rewardspikes.cli.output import conclude, print_json, print_table
from rewardspikes.cli.stored import reading_the_store, stored_option
from rewardspikes.definition.catalogue import find_model

if TYPE_CHECKING:
    from rewardspikes.analyses.claims import Outcome
    from rewardspikes.execution.study import Study


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.CLAIM]]...")
@setting_options
@stored_option
@common_options
def claims(common: CommonOptions, names: tuple[str, ...], stored: bool, **changes: Any) -> int:
    """Check the papers' claims against simulations. By default, those of every model.

    Several --reading options are judged side by side.
    """
    from rewardspikes.analyses.claims import claims_of
    from rewardspikes.execution.study import check_changes_count
    from rewardspikes.figures.report import write_report

    common = reading_the_store(common) if stored else common
    wanted = parts_by_model(names, "claim", lambda model: [claim.id for claim in claims_of(model)])
    sides = changed_studies(common, list(map(find_model, wanted)), **changes)
    check_changes_count(
        (study, {claim.id: claim.needs for claim in claims_of(study.model, ids)})
        for studies, ids in zip(sides, wanted.values(), strict=True)
        for study in studies
    )
    listed = []
    for studies, ids in zip(sides, wanted.values(), strict=True):
        judged = [_judge(study, ids, quiet=common.as_json) for study in studies]
        listed += [outcome.plain() for outcomes in judged for outcome in outcomes]
        if len(studies) > 1 and not common.as_json:
            verdicts = ([outcome.finding.verdict for outcome in own] for own in judged)
            header = ["claim", *(study.label for study in studies)]
            print_table([header, *zip(ids, *verdicts, strict=True)])
    click.echo(f"Report: {write_report(common.runner.store.folder)}", err=True)
    if common.as_json:
        print_json({"claims": listed})
    return conclude(common.runner.runs)


def _judge(study: "Study", ids: list[str], quiet: bool) -> "list[Outcome]":
    from rewardspikes.analyses.claims import claims_of, judge_claims
    from rewardspikes.analyses.verdicts import save_stored_verdicts, save_verdicts

    outcomes = judge_claims(study, ids)
    if len(ids) == len(claims_of(study.model)):
        save_verdicts(study, outcomes)
    else:
        save_stored_verdicts(study)
    if not quiet:
        click.secho(study.model.name, bold=True)
        for outcome in sorted(outcomes, key=lambda one: not one.claim.headline):
            _print_outcome(outcome)
        click.echo(f"\n{study.model.name}: {_summary(outcomes)}\n")
    return outcomes


def _summary(outcomes: "list[Outcome]") -> str:
    """The headline comes before any count."""
    from rewardspikes.analyses.claims import tally

    parts = [
        f"The headline, {one.claim.id}, is {one.finding.verdict}{' (fitted)' * one.fitted}."
        for one in outcomes
        if one.claim.headline
    ]
    counts = tally((one.claim.kind, one.finding.verdict) for one in outcomes)
    if counts:
        listed = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
        parts.append(f"The paper's own results: {listed}.")
    if others := len(outcomes) - counts.total():
        parts.append(f"Not counted, as of another kind: {others}.")
    return " ".join(parts)


def _print_outcome(outcome: "Outcome") -> None:
    from rewardspikes.analyses.claims import KINDS

    claim, (value, low, high) = outcome.claim, outcome.finding.estimate
    interval = f" (95%: {low:.3g} to {high:.3g})" if math.isfinite(low) else ""
    verdict = click.style(outcome.finding.verdict, bold=True)
    click.echo(f"\n{claim.id}  {claim.statement}: {verdict}")
    details = {
        "kind": "the headline; " * claim.headline
        + KINDS[claim.kind]
        + "; used in fitting this reading, so a pass is no evidence" * outcome.fitted,
        "paper": f"{claim.paper} (quoted)",
        "test": claim.criterion,
        "ours": f"{value:.3g}{interval}" if math.isfinite(value) else "",
        "from": str(outcome.provenance),
        "note": outcome.plain()["note"],
    }
    for label, text in details.items():
        if text:
            click.echo(
                textwrap.fill(
                    text, 100, initial_indent=f"    {label:7}", subsequent_indent=" " * 11
                )
            )
