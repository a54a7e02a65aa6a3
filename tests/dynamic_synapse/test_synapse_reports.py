"""Figures and claims, on runs cut short, and on runs that diverge."""

from dataclasses import dataclass, field

import pandas as pd
import pytest
from brian2 import second
from failed_seeds import check_with_a_failed_seed

from rewardspikes.analyses.claims import judge_claims
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.render import render_figures
from rewardspikes.models.dynamic_synapse import MODEL
from rewardspikes.store.runs import Store


@dataclass(frozen=True)
class ShortStudy(Study):
    forced: dict = field(default_factory=dict)

    def ask(self, experiment, seeds, reading=None, **changes):
        if "pulses" not in changes and "dt" not in changes:
            changes |= {"duration": 330 * second}
        if self.forced:  # strengths that are held could not diverge
            changes.pop("held", None)
        changes |= self.forced
        changes |= {"n_synapses": 6} if changes.get("n_synapses", 0) > 6 else {}
        return super().ask(experiment, seeds, reading, **changes)


def study(folder, seeds, **forced):
    return ShortStudy(
        MODEL, "working", "quick", "lanes", Runner(Store(folder), 1, False), seeds, forced=forced
    )


def test_figures_plot_what_was_simulated(tmp_path):
    own = study(tmp_path, (3,))
    tables = {r.name: pd.read_csv(r.files[2]) for r in render_figures(own, list(MODEL.figures))}
    (stored,) = own.runner.get(own.ask("linear", [3]))
    assert tables["fig6"]["y"].to_numpy() == pytest.approx(stored.data["y"].values)
    (learner,) = own.runner.get(own.ask("linear", [3], traces=False))
    (shown,) = tables["learners"].query("experiment == 'linear' and not control")["value"]
    assert shown == pytest.approx(learner.metrics["output"])
    spread = tables["fig4"].groupby("first_damping")["w_0"].std()
    assert spread[4] < spread[1] / 3
    assert set(tables["fig8"]["part"]) == {"samples", "early", "late"}
    output = tables["fig8"].groupby("part")[["shortest_period_s", "longest_period_s"]].first()
    assert output.loc["early", "shortest_period_s"] < 1.3
    assert output.loc["late"].between(1.8, 2.2).all()
    exponents = tables["fig4"].query("part == 'exponent' and first_damping == 1")
    assert set(exponents["b_s"]) == {14, 28}
    assert tables["fig11"].query("part == 'samples'")["filtered_R"].between(-3.3, 0).all()
    bias = tables["fig14"].groupby("centre")["bias"].first()
    assert bias[0.3] < 0 < bias[0.6]
    sections = tables["fig4"].query("part == 'section'")
    assert set(sections["first_damping"]) == {1, 4}
    assert set(tables["drift"]["compensation"]) == {"fixed, 0.4", "none", "by lobes"}
    gated = tables["transmitter"].query("equation == 12").groupby("curve")["value"].max()
    assert gated["gated, silent"] == 0 < gated["gated, active"]
    heights = tables["bifurcation"].groupby("b_s")["w_1"].std()
    assert heights[140] < heights[28] / 2


def test_claims_are_judged(tmp_path):
    verdicts = {o.claim.id: o.finding.verdict for o in judge_claims(study(tmp_path, (0, 1, 2, 3)))}
    assert len(verdicts) == 33
    assert {verdicts[name] for name in ("D2", "D4", "D5", "D10", "E2", "E3")} == {"reproduced"}
    assert {verdicts[name] for name in ("D7", "C1")} == {"not reproduced"}
    assert verdicts["L5"] == "not run"
    assert verdicts["P10"] != "reproduced"


def test_every_claim_and_figure_with_a_failed_seed(tmp_path):
    check_with_a_failed_seed(study(tmp_path, (0, 1)))


def test_failed_runs_are_counted_and_support_no_claim(tmp_path):
    diverging = study(tmp_path, (0,), r=1000)
    for rendered in render_figures(diverging, list(MODEL.figures)):
        assert rendered.provenance.failed == rendered.provenance.runs
    for outcome in judge_claims(diverging):
        assert outcome.provenance.failed == outcome.provenance.runs
        assert outcome.finding.verdict != "reproduced"
