"""Lets chosen seeds of a study fail, and checks every claim and figure against the one rule."""

from dataclasses import replace

from rewardspikes.analyses.claims import judge_claims
from rewardspikes.figures.render import find_figure, tabulate

JUNK = 7.25e11


class Failing:
    """Answers as another runner does, but the chosen seeds have failed and hold junk."""

    def __init__(self, runner, seeds):
        self.runner, self.seeds = runner, seeds

    def __getattr__(self, name):
        return getattr(self.runner, name)

    def get(self, requests):
        return [
            self.failed(r) if r.request.seed in self.seeds else r for r in self.runner.get(requests)
        ]

    @staticmethod
    def failed(run):
        junk = {name: 0 * one + JUNK for name, one in run.data.items() if one.dtype.kind == "f"}
        data = run.data.assign(junk).assign_attrs(failure="v turned non-finite", status="failed")
        return replace(run, content=data)


def check_with_a_failed_seed(study, seed=1):
    """No claim that has this seed passes, and every figure is drawn from the other seeds."""
    study = replace(study, runner=Failing(study.runner, {seed}))
    touched = [outcome for outcome in judge_claims(study) if outcome.provenance.failed]
    assert touched
    for outcome in touched:
        assert outcome.finding.verdict != "reproduced", outcome.claim.id
        assert outcome.to_json()["estimate"] is None, outcome.claim.id
    for name in study.model.figures:
        figure = find_figure(study, name)
        shown = tabulate(study, figure, study.gather([figure.needs])[0])
        assert shown.draw is figure.draw, name
        assert ("runs failed, which leaves" in shown.stamp) == bool(shown.provenance.failed), name
        assert not (shown.table.select_dtypes("number").abs() > JUNK / 1000).any(axis=None), name
