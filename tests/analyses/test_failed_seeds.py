"""The one rule for failed seeds. Each paper's own tests also draw its figures with one."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from rewardspikes.analyses import statistics, tables
from rewardspikes.analyses.claims import Claim, Finding, above, judge_claims
from rewardspikes.definition.catalogue import find_model
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.render import Figure, find_figure, tabulate
from rewardspikes.figures.style import canvas
from rewardspikes.store.runs import Run, Store

PAPERS = "synaptic_bundles dynamic_synapse spiking_q predictive_rule stochastic_release".split()
SEEDS = tuple(range(50))


class MadeUp(Runner):
    """A run holds x = 1 if its seed is among the `good`, and otherwise nothing."""

    good = ()

    def get(self, requests):
        return [self.make(request) for request in requests]

    def make(self, request):
        failure = "" if request.seed in self.good else "v turned non-finite"
        attrs = {"failure": failure, "status": "failed" if failure else "ok"}
        data = xr.Dataset({} if failure else {"x": 1.0}, attrs=attrs | {"data": "", "genuine": 1})
        return Run(request, Path(), data, True)


def study_of(name, seeds, good=()):
    runner = MadeUp(Store(Path()))
    runner.good = good
    return Study(find_model(name), "working", "quick", "lanes", runner, seeds)


@pytest.mark.parametrize("name", PAPERS)
def test_every_claim_and_figure_when_all_seeds_fail(name):
    study = study_of(name, (0, 1))
    for outcome in judge_claims(study):
        found = outcome.to_json()
        assert found["failed"] == found["runs"]
        assert found["verdict"] != "reproduced" or not found["runs"], found["id"]
    for figure in (find_figure(study, one) for one in study.model.figures):
        shown = tabulate(study, figure, study.gather([figure.needs])[0])
        assert shown.table["failed"].sum() == shown.provenance.runs > 0
        assert "which leaves 0 seeds" in shown.stamp
        assert "v turned non-finite" in shown.draw(shown.table).axes[0].texts[0].get_text()


def test_a_judge_that_leaves_out_a_failed_run_cannot_pass():
    def judge(runs):
        estimate = statistics.mean([run.metrics["x"] for run in runs if not run.failure])
        return Finding(above(estimate, 0), estimate)

    claim = Claim("A", "", "", "", lambda study: study.ask("free", SEEDS), judge)

    def finding(good):
        return claim.assess(study_of("dynamic_synapse", SEEDS, good).gather([claim.needs])[0])

    assert (finding(SEEDS).verdict, finding(SEEDS).margin) == ("reproduced", 1)
    assert finding(SEEDS[1:]).verdict == "not reproduced"
    assert "seed 0 of free" in finding(SEEDS[1:]).note


def test_a_figure_that_needs_a_failed_run_lists_the_failures():
    def table(runs):
        return pd.DataFrame({"x": [run.metrics["x"] for run in runs]})

    def needs(study):
        return study.ask("free", [0, 1], n_synapses=2) + study.ask("free", [0], n_synapses=3)

    study = study_of("dynamic_synapse", (), good=[0])
    (runs,) = study.gather([needs])
    figure = Figure("", "", needs, table, lambda table: canvas()[0])
    assert tabulate(study, figure, runs).table.values.tolist() == [
        ["free, working, n_synapses=2", 2, 1, "v turned non-finite"],
        ["free, working, n_synapses=3", 1, 0, ""],
    ]
    with pytest.raises(ZeroDivisionError):  # without a failed run, a figure's mistake shows
        tabulate(study, replace(figure, table=lambda runs: 1 / 0), runs[:1])


def test_the_other_seeds_give_a_value_and_their_number_but_no_interval():
    values = [1, 2, math.nan, 3, 4]
    for found in (statistics.mean(values), statistics.bootstrap(np.mean, [values])):
        assert found == pytest.approx((2.5, math.nan, math.nan), nan_ok=True)
        assert above(found, 0) == "inconclusive"
    row = tables.means(pd.DataFrame({"at": 0, "x": values}), ["at"], "x").iloc[0]
    assert (row["x"], row["seeds"], math.isnan(row["low"])) == (2.5, 4, True)
