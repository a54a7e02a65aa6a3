"""`claims`."""

import math
import textwrap
from typing import TYPE_CHECKING

import click

from rewardspikes.cli.options import run_options, setting_options, stored_option
from rewardspikes.cli.output import conclude, print_json, print_table

if TYPE_CHECKING:
    from rewardspikes.analyses.claims import Outcome
    from rewardspikes.experiments.options import RunOptions


@click.command()
@click.argument("names", nargs=-1, metavar="[MODEL[.CLAIM]]...")
@setting_options
@stored_option
@run_options
def claims(options: "RunOptions", names: tuple[str, ...], as_json: bool) -> int:
    """Check the papers' claims against simulations. By default, those of every model.

    Several --reading options are judged side by side.
    """
    from rewardspikes.experiments.publishing import prepare_claims, publish_claims
    from rewardspikes.figures.report import write_report

    listed = []
    for studies, ids in prepare_claims(options, names):
        verdicts = []
        for study in studies:
            outcomes = publish_claims(study, ids)
            listed += [outcome.to_json() for outcome in outcomes]
            verdicts.append([outcome.wording for outcome in outcomes])
            if not as_json:
                _print_outcomes(study.model.name, outcomes)
        if len(studies) > 1 and not as_json:
            header = ["claim", *(study.label for study in studies)]
            print_table([header, *zip(ids, *verdicts, strict=True)])
    click.echo(f"Report: {write_report(options.store.folder)}", err=True)
    if as_json:
        print_json({"claims": listed})
    return conclude(options.runner.runs)


def _print_outcomes(model: str, outcomes: "list[Outcome]") -> None:
    click.secho(model, bold=True)
    for outcome in sorted(outcomes, key=lambda one: not one.claim.headline):
        _print_outcome(outcome)
    click.echo(f"\n{model}: {_summary(outcomes)}\n")


def _summary(outcomes: "list[Outcome]") -> str:
    """The headline comes before any count."""
    from rewardspikes.analyses.claims import tally

    parts = [
        f"The headline, {one.claim.id}: {one.wording}" + (" (fitted)." if one.fitted else ".")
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
    verdict = click.style(outcome.wording, bold=True)
    click.echo(f"\n{claim.id}  {claim.statement}: {verdict}")
    kind = f"the headline; {KINDS[claim.kind]}" if claim.headline else KINDS[claim.kind]
    if outcome.fitted:
        kind += "; used in fitting this reading, so a pass is no evidence"
    details = {
        "kind": kind,
        "paper": f"{claim.paper} (quoted)",
        "test": claim.criterion,
        "ours": f"{value:.3g}{interval}" if math.isfinite(value) else "",
        "from": str(outcome.provenance),
        "note": outcome.to_json()["note"],
    }
    for label, text in details.items():
        if text:
            click.echo(
                textwrap.fill(
                    text, 100, initial_indent=f"    {label:7}", subsequent_indent=" " * 11
                )
            )
