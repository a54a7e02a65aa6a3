"""Kinds, headlines and fitted claims, and what the scoreboard counts."""

import json
from dataclasses import replace

import pytest

from rewardspikes.analyses.claims import KINDS, Finding, all_of, claims_of, meets_aim, tally
from rewardspikes.analyses.statistics import Estimate, mean, proportion
from rewardspikes.definition.catalogue import find_model
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.report.contents import read_papers
from rewardspikes.store.runs import Store

PAPERS = "synaptic_bundles dynamic_synapse spiking_q predictive_rule stochastic_release".split()


@pytest.mark.parametrize("name", PAPERS)
def test_each_paper_has_one_headline_and_its_marks_name_what_exists(name):
    model = find_model(name)
    claims = claims_of(model)
    assert sum(claim.headline for claim in claims) == 1
    assert {claim.kind for claim in claims} <= KINDS.keys()
    assert {reading for claim in claims for reading in claim.fitted_in} <= model.readings.keys()


def test_only_the_papers_own_results_are_counted():
    judged = [(kind, "reproduced") for kind in KINDS] + [("paper", "uninformative")]
    assert tally(judged) == {"reproduced": 1, "uninformative": 1}


def test_a_control_voids_only_a_pass_and_no_learning_voids_any_verdict():
    passed, missed, unrun = map(Finding, ("reproduced", "not reproduced", "not run"))
    assert passed.unless_control(False) == passed == passed.given_learning(True)
    assert missed.unless_control(True) == missed
    assert unrun.given_learning(False) == unrun
    voided = passed.unless_control(True), passed.given_learning(False), missed.given_learning(False)
    assert {one.verdict for one in voided} == {"uninformative"}
    assert all_of(["reproduced", "uninformative"]) == "uninformative"


@pytest.mark.parametrize(
    ("successes", "seeds", "verdict"),
    [
        (26, 32, "reproduced"),
        (25, 32, "inconclusive"),
        (3, 3, "inconclusive"),
        (20, 32, "not reproduced"),
    ],
)
def test_an_aim_is_met_by_the_estimate_if_its_interval_clears_chance(successes, seeds, verdict):
    assert meets_aim(proportion([k < successes for k in range(seeds)]), 0.8, 0.5) == verdict


def test_an_interval_is_held_within_bounds():
    assert mean([0.9, 1, 1]).within(0, 1) == pytest.approx(Estimate(0.9667, 0.8232, 1), abs=1e-4)
    definition = find_model("spiking_q").experiment("train")
    p = definition.parameters()
    assert definition.bounds_of("score", [p, replace(p, max_steps=300)]) == (0, 300)
    assert definition.bounds_of("score", [p, replace(p, env="FrozenLake-v1")])[1] > 1e300


def test_a_claim_is_marked_under_the_readings_that_were_fitted_to_it(tmp_path):
    searched = tmp_path / "searched.toml"
    searched.write_text(
        'based_on = "printed"\n[parameters]\ngamma = 0.98\n'
        '[fitted]\nparameters = ["gamma"]\ngoal = "meet lag3, gap2"\ntrials = 4\n'
    )
    model = find_model("spiking_q")

    def marked(reading):
        study = Study(model, reading, "quick", "lanes", Runner(Store(tmp_path)))
        return {claim.id for claim in claims_of(model) if claim.fitted_under(study)}

    assert marked("printed") == set()
    assert marked("calibrated") == {"three_bits", "learn3", "fail2", "moves", "tilted"}
    assert marked(str(searched)) == {"lag3", "gap2"}


def test_the_report_puts_the_headline_first_and_reads_verdicts_that_have_no_kind(tmp_path):
    released = {
        "id": "A",
        "statement": "",
        "verdict": "reproduced",
        "paper": "",
        "criterion": "",
        "note": "",
        "estimate": None,
        "interval": None,
        "seeds": 1,
        "runs": 1,
        "failed": 0,
    }
    claims = [released, released | {"id": "B", "kind": "ours", "headline": True}]
    (tmp_path / "toy").mkdir()
    record = {"reading": "working", "scale": "quick", "command": "", "claims": claims}
    (tmp_path / "toy" / "claims-working-quick.json").write_text(json.dumps(record))
    (verdicts,) = read_papers(tmp_path, [])[0].verdicts
    assert [claim.id for claim in verdicts.claims] == ["B", "A"]
    assert (verdicts.headline.id, verdicts.counts["reproduced"]) == ("B", 1)
