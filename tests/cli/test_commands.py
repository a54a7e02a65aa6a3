"""The commands' public contract: names, JSON keys, exit statuses and messages."""

import json
import subprocess
import sys

import pytest
from commands import command, json_of

from rewardspikes.experiments import stored_runs


def test_list_finds_our_models_and_an_outside_one(call):
    models = {model["name"]: model for model in call("list", "--json")["models"]}
    assert models["toy"]["experiments"] == ["relax"]
    assert {"fig2a", "fig4"} <= set(models["synaptic_bundles"]["figures"])


def test_list_and_help_import_nothing_heavy():
    code = (
        "import sys; from rewardspikes.cli.main import cli; cli(['list'], standalone_mode=False);"
        "sys.exit(bool({'brian2', 'numpy'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def test_show_gives_equations_parameters_and_readings(call):
    text = call("show", "synaptic_bundles")
    assert "dtheta/dt = eta*g" in text
    assert "Under printed: K=1, bounded=false" in text
    train = call("show", "synaptic_bundles", "--reading", "collapse", "--json")["experiments"][
        "train"
    ]
    assert train["parameters"]["reward_gain"]["value"] == 60
    assert [train["parameters"]["tau_e"][key] for key in ("value", "unit", "source")] == [
        1.9,
        "s",
        "paper",
    ]


def test_run_stores_each_seed_once(call):
    first = call("run", "toy.relax", "--seeds", "2", "--set", "TAU = 20 ms", "--json")
    again = call(
        "run", "toy.relax", "--seed", "1", "--seed", "5", "--set", "tau=0.02*second", "--json"
    )
    assert first["backend"] == "lanes"
    assert [(run["seed"], run["cached"]) for run in first["runs"] + again["runs"]] == [
        (0, False),
        (1, False),
        (1, True),
        (5, False),
    ]
    assert again["runs"][0] == first["runs"][1] | {"cached": True}
    assert first["runs"][0]["parameters"]["tau"] == 0.02
    assert first["runs"][0]["metrics"]["x"] == pytest.approx(1, abs=0.3)
    assert "2 from the store" in call("run", "toy.relax", "--seeds", "2", "--set", "tau=20ms")


def test_set_overrides_the_config_file(call, tmp_path):
    (tmp_path / "c.toml").write_text('tau = "30 ms"\nlevel = 2\n')
    (run,) = call("run", "toy.relax", "--config", "c.toml", "--set", "Level=5", "--json")["runs"]
    assert (run["parameters"]["tau"], run["parameters"]["level"]) == (0.03, 5)


def test_a_failed_run_is_stored_shown_and_exits_with_one(call):
    for cached in (False, True):
        (run,) = call("run", "toy.relax", "--set", "growth=2", "--json", status=1)["runs"]
        assert (run["status"], run["metrics"], run["cached"]) == ("failed", {}, cached)
    assert "cell.x turned non-finite by t = 0.2 s" in call(
        "run", "toy.relax", "--set", "growth=2", status=1
    )


@pytest.mark.parametrize(
    ("reading", "verdict"), [("working", "reproduced"), ("printed", "not reproduced")]
)
def test_claims_exit_with_zero_whatever_the_verdict(call, reading, verdict):
    (claim,) = call("claims", "toy", "--reading", reading, "--json")["claims"]
    expected = {"id": "T1", "model": "toy", "reading": reading, "scale": "quick", "seeds": 4}
    assert claim.items() >= (expected | {"verdict": verdict, "paper": "1"}).items()
    assert claim["interval"][0] < claim["estimate"] < claim["interval"][1]
    assert f"x settles: {verdict}" in call("claims", "toy", "--reading", reading)


def test_one_claim_is_judged_alone_on_seeds_from_the_first(call, tmp_path):
    fresh = "--first-seed", "70", "--json"
    (claim,) = call("claims", "synaptic_bundles.B3", "--seeds", "3", *fresh)["claims"]
    assert (claim["id"], claim["seeds"]) == ("B3", 3)
    call("claims", "toy", *fresh)
    assert [run["seed"] for run in call("run", "toy.relax", *fresh)["runs"]] == [70]
    stored = stored_runs(out=tmp_path / "results").groupby("experiment")["seed"].agg(set)
    assert stored.to_dict() == {"motor_command": {70, 71, 72}, "relax": {70, 71, 72, 73}}
    assert "Did you mean" in call("claims", "synaptic_bundles.B13", status=2)
    assert "not both" in call("run", "toy.relax", "--seed", "1", "--first-seed", "5", status=2)


@pytest.mark.slow
def test_a_figure_is_redrawn_without_simulating(call, tmp_path):
    assert "8 simulated" in call("figures", "synaptic_bundles.fig2b", "--seeds", "2")
    folder = tmp_path / "results/figures/synaptic_bundles"
    files = [folder / f"fig2b.{suffix}" for suffix in ("png", "pdf", "csv")]
    before, drawn_at = [path.read_bytes() for path in files], files[0].stat().st_mtime_ns
    assert "0 simulated" in call("figures", "synaptic_bundles.fig2b", "--seeds", "2")
    assert files[0].stat().st_mtime_ns == drawn_at, "a current figure is left alone"
    files[2].write_bytes(before[2][:50])
    assert "0 simulated" in call("figures", "synaptic_bundles.fig2b", "--seeds", "2")
    assert [path.read_bytes() for path in files] == before
    call("figures", "synaptic_bundles.fig2b", "--seed", "1")
    assert (folder / "fig2b-2.csv").read_bytes() != before[2] == files[2].read_bytes()
    # Most claims need training, which no figure of this command did.
    assert not (tmp_path / "results/runs/synaptic_bundles/train").exists()
    claims = json.loads((folder / "claims-working-quick-2.json").read_text())["claims"]
    assert "rewardspikes claims synaptic_bundles --seed 1" in claims[-1]["note"]


def test_beyond_the_defaults_figures_judges_the_claims_whose_runs_are_stored(call, tmp_path):
    def verdict():
        call("figures", "toy", "--scale", "standard")
        saved = (tmp_path / "results/figures/toy/claims-working-standard.json").read_text()
        return json.loads(saved)["claims"][0]["verdict"]

    assert verdict() == "not run"
    call("run", "toy.relax", "--seeds", "4", "--scale", "standard")
    assert verdict() == "reproduced"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("show synaptic_bundle", "Did you mean 'synaptic_bundles'"),
        ("run synaptic_bundles", "synaptic_bundles.train"),
        ("run synaptic_bundles.trian", "Did you mean 'train'"),
        ("run synaptic_bundles.train --set n_moter=3", "Did you mean 'n_motor'"),
        ("run synaptic_bundles.train --set tau_e=2mV", "wrong unit"),
        ("run synaptic_bundles.train --set tau_e=2", "needs a unit"),
        ("run synaptic_bundles.train --set epochs=0", "at least 1"),
        ("run synaptic_bundles.train --set n_bundles=4", "must divide"),
        ("run synaptic_bundles.train --set epochs", "NAME=VALUE"),
        ("run synaptic_bundles.train --reading colapse", "Did you mean 'collapse'"),
        ("run synaptic_bundles.train --scale papr", "Did you mean 'paper'"),
        ("run synaptic_bundles.train --backend cpp --env Pendulum-v1", "no equation twin"),
        ("run synaptic_bundles.train --config gone.toml", "Cannot read gone.toml"),
        ("run toy.relax --env CartPole-v1", "has no task"),
        ("run toy.relax --seeds 2 --seed 1", "not both"),
        ("run toy.relax --seed -1", "whole number"),
        ("figures synaptic_bundles.fig2e", "Did you mean 'fig2"),
        ("sweep toy.relax", "--vary"),
        ("sweep toy.relax --vary level=1,2 --set level=3", "both set and varied"),
        ("sweep toy.relax --vary level=1 --vary Level=2", "varied twice"),
        ("sweep toy.relax --vary level=0:1", "--sobol"),
        ("sweep toy.relax --vary level=0:1:2000 --vary noise=0:1:2000", "4,000,000 runs"),
        ("sweep toy.relax --vary level=1,2 --metric x>=1", "NAME>X"),
        ("sweep toy.relax --vary level=1,2 --metric excursion", "Did you mean 'excursions'"),
        ("sweep toy.relax --vary level=1,2 --metric tau --dry-run", "Unknown metric 'tau'"),
        ("sweep predictive_rule.two_inputs --vary w_init=0.1 --metric los", "mean 'loss'"),
        ("sweep toy.relax --vary level=100,1,000", "thousands separator"),
        ("sweep toy.relax --vary level=1,2 --decimal colon", "'point' or 'comma'"),
        ("sweep toy.relax --vary level=1,2 --sheet A", "--points"),
        ("rnu", "Did you mean 'run'"),
    ],
)
def test_mistakes_are_refused_before_anything_is_built(
    call, arguments, message, tmp_path, monkeypatch
):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path / "cache"))
    assert message in call(*arguments.split(), status=2)
    assert not list(tmp_path.iterdir())


def test_sweep_dry_run_list_and_prune(call, tmp_path):
    sweep = (
        "sweep",
        "toy.relax",
        "--vary",
        "growth=0,2",
        "--vary",
        "tau=10ms:20ms:3",
        "--seeds",
        "2",
    )
    assert call(*sweep, "--dry-run", "--json")["plan"].items() >= {"runs": 12, "new": 12}.items()
    assert not (tmp_path / "results").exists()
    result = call(*sweep, "--json", status=1)
    assert [run["status"] for run in result["runs"]] == ["ok"] * 6 + ["failed"] * 6
    assert [name.rpartition(".")[2] for name in result["files"]] == ["png", "pdf", "csv", "nc"]
    table = tmp_path / result["files"][2]
    whole = table.read_bytes()
    table.write_bytes(whole[:40])
    call(*sweep, status=1)
    assert table.read_bytes() == whole
    assert "18 runs, of which 12 are stored" in call(*sweep[:-1], "3", "--dry-run")

    (tmp_path / result["runs"][0]["path"]).write_bytes(b"cut")
    states = [run["state"] for run in call("runs", "list", "toy", "--json")["runs"]]
    assert sorted(states) == ["damaged"] + ["failed"] * 6 + ["ok"] * 5
    assert "Would delete 7 runs" in call("runs", "prune", "toy", "--failed")
    assert "Deleted 1 runs" in call("runs", "prune", "toy", "--yes")
    assert len(list(tmp_path.glob("results/runs/*/*/*.nc"))) == 11


def test_dry_run_prints_the_points_as_they_were_read(call, tmp_path):
    (tmp_path / "p.csv").write_text("No;Tau (msec);level\n1;1,125;3\n2;1.000;2\n")
    sweep = "sweep", "toy.relax", "--points", "p.csv", "--dry-run", "--set", "size=3"
    assert "--decimal" in call(*sweep, status=2)
    sweep += "--decimal", "comma", "--set", "noise=0,5"
    assert [line.split() for line in call(*sweep).splitlines()[1:3]] == [
        ["1", "1.125", "ms", "3", "skipped"],
        ["2", "1", "s", "2"],
    ]
    plan = call(*sweep, "--json")
    assert plan["points"] == [{"tau": 0.001125, "level": 3}, {"tau": 1, "level": 2}]
    assert (plan["skipped"], plan["set"]) == ([0], {"size": 3, "noise": 0.5})


def test_a_list_of_the_wrong_length_is_refused_before_simulating(call, tmp_path):
    sweep = "sweep", "spiking_q.train", "--points", "p.csv", "--env", "MountainCar-v0"
    (tmp_path / "p.csv").write_text('bins_from\n"-1,-0.05"\n"-1,0,0"\n')
    assert "Point 2: MountainCar-v0 observes 2 numbers" in call(*sweep, status=2)
    assert not (tmp_path / "results").exists()


def test_a_sweeps_csv_comes_back_with_all_that_was_changed(call, tmp_path):
    (tmp_path / "c.toml").write_text('tau = "30 ms"')
    options = "--vary level=1,2 --config c.toml --set noise=0.2 --seeds 2 --scale paper --json"
    first = call("sweep", "toy.relax", "--metric", "excursions", *options.split())
    again = call("sweep", "toy.relax", "--points", first["files"][2], "--json")
    assert again["runs"] == [run | {"cached": True} for run in first["runs"]]
    assert (tmp_path / again["files"][2]).read_text() == (tmp_path / first["files"][2]).read_text()


def test_an_array_taken_for_a_metric_costs_one_run_of_each_kind_at_most(call, tmp_path):
    sweep = "sweep toy.relax --vary level=1:2:200 --metric trace --workers 1".split()
    assert "Choose from: excursions, x" in call(*sweep, status=2)
    assert len(list(tmp_path.glob("results/runs/*/*/*.nc"))) < 200


def test_doctor_without_a_compiler_gives_the_remedy(call, monkeypatch):
    assert all(c["ok"] or c["name"] == "cuda" for c in call("doctor", "--json")["checks"])
    monkeypatch.setenv("CXX", "no-such-compiler")
    checks = {check["name"]: check for check in call("doctor", "--json")["checks"]}
    assert [checks[name]["ok"] for name in ("numpy", "compiler", "lanes")] == [True, False, False]
    assert "apt install g++" in checks["compiler"]["detail"]


OWN_TASK = """
import gymnasium
from gymnasium.envs.classic_control import PendulumEnv

class Flat(PendulumEnv):
    def step(self, action):
        observation, _, *rest = super().step(action)
        return observation, REWARD, *rest

gymnasium.register("Flat-v0", Flat, max_episode_steps=20)
"""


@pytest.mark.slow
def test_a_users_own_task_runs_and_editing_it_is_noticed(tmp_path):
    arguments = "run synaptic_bundles.train --env mine:Flat-v0 --set epochs=1 --set episode=0.2s"
    for reward in ("1.0", "-3.00"):
        (tmp_path / "mine.py").write_text(OWN_TASK.replace("REWARD", reward))
        (run,) = json_of(tmp_path, *arguments.split())["runs"]
        assert run["metrics"]["score"] == pytest.approx(float(reward))


@pytest.mark.slow
def test_odd_folders_work_in_an_ascii_locale(tmp_path):
    folder = tmp_path / "Größe und θ"
    folder.mkdir()
    variables = {
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
        "REWARDSPIKES_CACHE": str(folder / "zwischen speicher"),
    }
    command(
        folder,
        "sweep",
        "toy.relax",
        "--vary",
        "level=1,2",
        "--out",
        folder / "résultats",
        **variables,
    )
    assert len(list(folder.glob("résultats/sweeps/toy/relax*"))) == 4
    assert "dtheta/dt" in command(folder, "show", "synaptic_bundles", **variables)[0]


def test_a_missing_compiler_gives_one_message(tmp_path):
    out, err = command(tmp_path, "run", "toy.relax", "--seeds", "2", CXX="no-such-compiler")
    assert "on numpy" in out
    assert err.count("apt install g++") == 1
