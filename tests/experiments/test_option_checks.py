"""Mistakes and oversized input are refused before anything is simulated or converted."""

from itertools import repeat

import pandas as pd
import pytest

from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.experiments import compare, search, sweep
from rewardspikes.simulation import UserError


@pytest.fixture(autouse=True)
def nothing_is_stored(here):
    yield
    assert not list(here.rglob("*.nc"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("arena.random --vary env=CartPole-v1,Nonsense-v0", "Unknown task 'Nonsense-v0'"),
        ("spiking_q.train --vary env=CartPole-v1,Nonsense-v0", "Unknown task 'Nonsense-v0'"),
        ("predictive_rule.t_maze --vary epochs=2,3 --env Pendulum-v1", "does not fit"),
        ("predictive_rule.two_inputs --vary eta=1,2 --metric w1_by_epoch", "Unknown metric"),
        ("predictive_rule.two_inputs --vary eta=1,2 --metric full_loss", "Unknown metric"),
        ("toy.relax --vary level=1,2 --set size=1000", "the limit is 1e-06 GB"),
    ],
)
@pytest.mark.parametrize("more", [[], ["--dry-run"]])
def test_a_dry_run_refuses_what_the_sweep_does(line, message, more, monkeypatch, call):
    if "limit" in message:
        monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "1e-6")
    assert message in call(f"sweep {line} --workers=1", *more, status=2)


# Each has a value that is not allowed, so the size is named only if it was checked first.
@pytest.mark.parametrize(
    "options",
    [
        {"vary": {"level": ["bad"] * 2000, "noise": "0:1:1000"}},
        {"vary": {"level": ["bad"], "noise": range(10**12)}},
        {"vary": {"level": ["bad"], "noise": "0:1"}, "sobol": 2000, "seeds": range(1000)},
        {"points": pd.DataFrame({"level": ["bad"] * 2000}), "seeds": range(1000)},
        {"points": repeat({"level": "bad"})},
        {"points": "long.csv", "seeds": range(1000)},
        {"points": "long.csv", "vary": {"noise": "0:1:1000"}},
        {"points": "seeds.csv"},
    ],
)
def test_runs_are_counted_before_values_are_read(options, tmp_path):
    (tmp_path / "long.csv").write_text("level\n" + "1 bad\n" * 2000)
    rows = "".join(f"{number} bad,{number}\n" for number in range(2000))
    (tmp_path / "seeds.csv").write_text(f"level,seed\n{rows}")
    with pytest.raises(UserError, match="runs, and one sweep may have 1,000,000"):
        sweep("toy.relax", **options)


def test_seeds_are_limited_where_each_runs_at_several_settings():
    with pytest.raises(UserError, match="at most 10,000 seeds"):
        compare("toy.relax", "printed", "working", seeds=range(10_001))


def test_a_huge_claim_map_is_refused_before_the_runs_that_its_claims_need_first():
    vary = {"eta": "1uHz:100uHz:300", "tau_e": "1s:3s:300"}
    with pytest.raises(UserError, match="runs, and one sweep may have 1,000,000"):
        sweep("synaptic_bundles", vary, claims="B1", workers=1)


@pytest.mark.parametrize(
    ("name", "vary", "fixed", "message"),
    [
        ("spiking_q.train", {"env": ["CartPole-v1", "Nonsense-v0"]}, {}, "Unknown task"),
        ("predictive_rule.t_maze", {"epochs": [2, 3]}, {"env": "Pendulum-v1"}, "does not fit"),
    ],
)
def test_a_search_checks_its_tasks_before_it_simulates(name, vary, fixed, message):
    model, experiment = find_experiment(name)
    with pytest.raises(UserError, match=message):
        search(name, vary, maximise=model.experiment(experiment).goal.metric, workers=1, **fixed)
