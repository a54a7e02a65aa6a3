"""The arena as a user meets it."""

import json
import shlex
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import command, json_of
from optional import needed

from rewardspikes.arena import tuning
from rewardspikes.arena.entrant import BUDGETS
from rewardspikes.arena.suite import CUE, SUITE
from rewardspikes.definition.catalogue import find_model
from rewardspikes.experiments import arena, run, stored_runs
from rewardspikes.simulation import UserError

HERE = Path(__file__).parent
PUBLISHED = HERE.parents[1] / "docs/arena"
QUIET = {"workers": 1, "progress": False}


@pytest.mark.slow
def test_three_rules_learn_a_new_task_untuned_and_no_control_does(tmp_path):
    agents = ["synaptic_bundles", "dynamic_synapse", "spiking_q", "random"]
    data = arena(
        agents, "new_tasks:Thermostat-v0", steps=3000, seeds=range(8), out=tmp_path, **QUIET
    )
    data = data.isel(env=0)
    assert data["chance"].item() == pytest.approx(-50, abs=1)
    assert data["learns"].values.tolist() == [True, True, True, False]
    assert (data["return"][:3] > -35).all()
    assert (data["control_low"] < data["chance"]).all()
    assert data["return"][3].item() == pytest.approx(-50, abs=2.5)
    assert (data["spikes_per_step"] > 0).values.tolist() == [True, False, True, False]
    assert (data["cpu_per_step"] > 0).all()
    assert data["curve"].sizes["task_steps"] > 20 and data["task_steps"][-1] == 3000


def test_a_population_spends_the_same_budget_and_learns_a_delayed_reward(tmp_path):
    options = {"env": "rewardspikes/Delay3-v0", "steps": 6000, "seeds": [0, 1], "out": tmp_path}
    data = run("arena.stochastic_release", **options, **QUIET)
    samples = json.loads(data.attrs["parameters"])["samples"]
    assert 6000 <= data["task_steps"].max() < 6000 + 24 * samples
    assert (data["task_steps"] == 24 * data["episodes_so_far"]).all()
    assert (data["final_return"] > 4.5).all()  # chance is 3, and the best 6
    assert (data["spikes_per_step"] > 10).all()


def test_a_seed_scores_the_same_alone_and_in_company(tmp_path):
    options = {"env": "CartPole-v1", "steps": 700, **QUIET}
    alone = run("arena.predictive_rule", seeds=[2], out=tmp_path / "a", **options)
    batch = run("arena.predictive_rule", seeds=range(4), out=tmp_path / "b", **options)
    for metric in ("final_return", "spikes_per_step"):
        assert alone[metric].item() == batch[metric].sel(seed=2).item() > 0
    assert 600 < batch["task_steps"].max() <= 700


def test_the_command_reports_a_misfit_and_writes_its_folder(tmp_path):
    words = "--agent tabular_q --agent synaptic_bundles --env new_tasks:Rotate-v0 --steps 1000"
    given = json_of(tmp_path, "arena", *words.split(), "--workers", 1, PYTHONPATH=str(HERE))
    table, bundles = given["results"]
    assert table.keys() >= {"agent", "env", "status", "steps", "return", "interval", "chance"}
    assert (table["status"], table["steps"], table["best"]) == ("ok", 1000, 5)
    assert table["chance"] == pytest.approx(5 / 3, abs=0.1)
    assert table["interval"][0] > 4 > 3 > table["control"]
    assert table["steps_to_criterion"] < 300
    assert (bundles["status"], bundles["return"], bundles["interval"]) == ("misfit", None, None)
    assert "Discrete(3)" in bundles["reason"]

    folder = tmp_path / "results/arena"
    index = json.loads((folder / "arena.json").read_text())
    assert index["command"] == shlex.join(["rewardspikes", "arena", *words.split()])
    listed = {one["file"] for one in index["pictures"] + index["tables"]}
    assert listed | {"arena.json"} == {path.name for path in folder.iterdir()}
    assert {"overview.png", "curves.png", "results.csv"} <= listed
    assert pd.read_csv(folder / "results.csv")["return"][0] == pytest.approx(table["return"], 1e-4)


def test_a_second_arena_keeps_the_first_and_a_file_of_the_users(tmp_path):
    def hold(steps):
        data = arena("random", "Cue-v0", steps=steps, out=tmp_path, **QUIET)
        return {Path(name): Path(name).read_bytes() for name in data.attrs["files"]}

    first, second, latest = hold(100), hold(200), tmp_path / "arena/results.csv"
    assert all(path.read_bytes() == content for path, content in (first | second).items())
    assert not first.keys() & second.keys()
    assert latest.read_bytes() in second.values()
    latest.write_text("mine")
    hold(100)
    assert latest.read_text() == "mine"


def test_an_arena_of_misfits_alone_leaves_no_earlier_picture(tmp_path):
    (tmp_path / "arena").mkdir()
    (tmp_path / "arena/curves.png").touch()
    data = arena("synaptic_bundles", "new_tasks:Rotate-v0", out=tmp_path, **QUIET)
    assert data["status"].item() == "misfit"
    assert not list(tmp_path.glob("arena/*.png"))


@pytest.mark.slow
def test_a_failed_seed_is_counted_and_allows_no_interval(tmp_path):
    words = "arena --agent random --env new_tasks:Crash-v0 --steps 200 --workers 1".split()
    (result,) = json_of(tmp_path, *words, status=1, PYTHONPATH=str(HERE))["results"]
    assert (result["seeds"], result["failed"]) == (3, 2)
    assert result["return"] == pytest.approx(-50, abs=10)
    assert (result["interval"], result["learns"]) == (None, False)
    printed, _ = command(tmp_path, *words, "--seed", 1, status=1, PYTHONPATH=str(HERE))
    assert "0 (runs failed: 2)" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"agents": "spikingq"}, "Did you mean 'spiking_q'"),
        ({"envs": "Nothing-v0"}, "Unknown task"),
        ({"envs": "Blackjack-v1"}, "Both must be Box or Discrete"),
        ({"steps": 2.5}, "steps must be a whole number from 100"),
        ({"backend": "cpp"}, "does not run on the cpp back end"),
        ({"scale": "huge"}, "Unknown scale"),
    ],
)
def test_a_mistake_gets_one_message(options, message, tmp_path):
    with pytest.raises(UserError, match=message):
        arena(**options, out=tmp_path, **QUIET)


@pytest.mark.slow
def test_tuning_uses_other_seeds_and_its_winner_plays(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "TASKS", (CUE,))
    arena("tabular_q", CUE, steps=500, tune=True, out=tmp_path, **QUIET)
    runs = stored_runs("arena", out=tmp_path)
    reported = runs["parameters.steps"] == 500
    assert runs["seed"][reported].max() == 3 < runs["seed"][~reported].min()
    candidates = pd.read_csv(tmp_path / "arena/tuning.csv")
    (winner,) = candidates["setting"][candidates["winner"]]
    assert len(candidates) == tuning.TRIALS["quick"]
    assert pd.read_csv(tmp_path / "arena/agents.csv")["setting"].item() == winner


@pytest.mark.slow
def test_ppo_learns_and_its_control_does_not(tmp_path):
    needed(find_spec("stable_baselines3"), "the baselines extra")
    data = arena("ppo", CUE, steps=3000, seeds=range(3), out=tmp_path, **QUIET)
    assert data["normalised"].item() > 0.8 and abs(data["control_normalised"].item()) < 0.5


@pytest.mark.slow
def test_a_learner_joins_from_another_package(tmp_path):
    from manual_pages import install_example

    site = install_example("examples/distal_reward", tmp_path)
    words = "arena --agent distal_reward --env Cue-v0 --workers 1".split()
    printed, _ = command(tmp_path, *words, PYTHONPATH=str(site))
    (row,) = (line for line in printed.splitlines() if "distal_reward" in line)
    assert row.endswith("*")


def test_the_published_arena_is_whole_and_has_todays_settings():
    results = pd.read_csv(PUBLISHED / "results.csv")
    agents = pd.read_csv(PUBLISHED / "agents.csv", index_col="agent").fillna("")
    assert (results["steps"] == BUDGETS["standard"]).all() and not results["failed"].any()
    for _, own in results.groupby("agent"):
        assert own["env"].tolist() == [task.env for task in SUITE]
        assert own["best"].tolist() == pytest.approx([task.best for task in SUITE])
    installed = find_model("arena").experiments.keys() & set(agents.index)
    assert installed > {"random", "ppo"}
    for name in installed - {"random"}:
        defaults = find_model("arena").experiment(name).parameters()
        setting = dict(one.split("=") for one in agents["setting"][name].split(", "))
        assert type(defaults)(**setting) == defaults


def test_in_the_published_arena_no_control_learns_and_random_scores_chance():
    overall = pd.read_csv(PUBLISHED / "overall.csv", index_col="agent")
    assert (overall["control"] < 0.05).all()
    results = pd.read_csv(PUBLISHED / "results.csv")
    # In motor control, a steady policy can beat random actions without having learnt anything.
    motor = results["ability"] == "motor control"
    surely = (results["control_low"] - results["chance"]) / (results["best"] - results["chance"])
    assert (surely[motor] < 0.1).all()
    # Elsewhere a 95% interval lies wholly above chance in one case of 40.
    assert np.mean((results["control_low"] > results["chance"])[~motor]) < 0.06
    assert not results.query("agent == 'random'")["learns"].any()
    assert overall["low"]["random"] < 0 < overall["high"]["random"]
