"""Brings figures and their verdicts up to date, sharing the cores with the runs that they need."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from rewardspikes.analyses.claims import claims_of
from rewardspikes.analyses.verdicts import save_stored_verdicts
from rewardspikes.execution.runner import FollowUp, Runner
from rewardspikes.execution.stored_only import NotStoredError
from rewardspikes.execution.study import Study
from rewardspikes.figures.files import DEFAULT_FORMAT, OutputFormat
from rewardspikes.figures.render import Rendered, find_figure, is_current, render_figures
from rewardspikes.figures.side_by_side import render_side_by_side

_SECONDS_TO_DRAW = 2.0


def publish(
    runner: Runner,
    wanted: Sequence[tuple[Study, Sequence[str]]],
    output_format: OutputFormat = DEFAULT_FORMAT,
    judged: Collection[str] = (),
) -> None:
    """`wanted` pairs each study with the names of its figures.

    The models in `judged` get the runs of their claims too.
    """
    requests, drawings, verdicts = [], [], []
    for study, names in wanted:
        alone = replace(study, runner=Runner(runner.store, workers=1, progress=False))
        needs = {name: find_figure(study, name).needs(study) for name in names}
        own = [request for needed in needs.values() for request in needed]
        if study.model.name in judged:
            own += [r for claim in claims_of(study.model) for r in claim.needs(study)]
        requests += own
        stale = [name for name in names if not is_current(study, name, needs[name], output_format)]
        drawings += [
            FollowUp(
                partial(render_figures, alone, [name], output_format), needs[name], _SECONDS_TO_DRAW
            )
            for name in stale
        ]
        verdicts.append(FollowUp(partial(save_stored_verdicts, alone), own, float(bool(stale))))
    runner.get(requests, verdicts + drawings)


def publish_stored(
    studies: Sequence[Study], names: Sequence[str], output_format: OutputFormat = DEFAULT_FORMAT
) -> tuple[list[Rendered], dict[str, str]]:
    """Draws from stored runs alone. Returns the figures drawn, and why each other was not.

    Several studies are drawn side by side.
    """
    drawn, skipped, first = [], {}, studies[0]
    for name in names:
        try:
            if len(studies) > 1:
                drawn.append(render_side_by_side(studies, name, output_format))
            else:
                drawn += render_figures(first, [name], output_format)
        except NotStoredError as error:
            command = first.simulating().command("figures", f"{first.model.name}.{name}")
            skipped[name] = f"{error} `{command}` computes them."
    for study in studies if drawn else ():
        save_stored_verdicts(study)
    return drawn, skipped
