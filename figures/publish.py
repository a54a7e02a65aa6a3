"""Brings figures and their verdicts up to date, sharing the cores with the runs that they need."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from ..analyses.verdicts import save_stored_verdicts
from ..experiments.execution.runner import FollowUp, Runner
from ..experiments.execution.stored_only import NotStoredError
from ..experiments.execution.study import Study
from .render import Rendered, find_figure, is_current, render_figures

_SECONDS_TO_DRAW = 2.0


def publish(runner: Runner, wanted: Sequence[tuple[Study, Sequence[str]]]) -> None:
    """`wanted` pairs each study with the names of its figures."""
    requests, drawings, verdicts = [], [], []
    for study, names in wanted:
        alone = replace(study, runner=Runner(runner.store, workers=1, progress=False))
        needs = {name: find_figure(study, name).needs(study) for name in names}
        own = [request for needed in needs.values() for request in needed]
        requests += own
        stale = [name for name in names if not is_current(study, name, needs[name])]
        drawings += [
            FollowUp(partial(render_figures, alone, [name]), needs[name], _SECONDS_TO_DRAW)
            for name in stale
        ]
        verdicts.append(FollowUp(partial(save_stored_verdicts, alone), own, float(bool(stale))))
    runner.get(requests, verdicts + drawings)


def publish_stored(study: Study, names: Sequence[str]) -> tuple[list[Rendered], dict[str, str]]:
    """For a study that only reads: the figures drawn, and why each of the others was not."""
    drawn, skipped = [], {}
    for name in names:
        try:
            drawn += render_figures(study, [name])
        except NotStoredError as error:
            command = study.simulating().command("figures", f"{study.model.name}.{name}")
            skipped[name] = f"{error} `{command}` computes them."
    if drawn:
        save_stored_verdicts(study)
    return drawn, skipped
