"""`search`, on functions that a reading's equations give the toy model."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from commands import Killed

from rewardspikes.execution import runner
from rewardspikes.experiments import run, search, stored_runs
from rewardspikes.simulation import UserError

HILL = """
[constants]
a = 0.0
b = 1.0
[equations]
"cell.x" = "dx/dt = (level - (a - 0.6)**2 - log10(b/20)**2/4 - x)/tau + noise*xi/sqrt(tau)"
"""
NOISE = '''
[constants]
a = 1.0
[equations]
"cell.x" = """
    dx/dt = (sin(1e5*a*z) - x)/tau
    dz/dt = xi/sqrt(tau) : 1"""
'''


def reading(text):
    Path("mine.toml").write_text(text)
    return "mine.toml"


def test_it_finds_a_noisy_optimum_and_writes_it_as_fitted(call):
    line = "search toy.relax --vary a=-1:2 --vary b=0.1:1000:log --vary level=0,1 --maximise x"
    result = call(f"{line} --trials 80 --json --reading", reading(HILL))
    best = result["best"]
    assert best["parameters"]["level"] == 1
    assert best["parameters"]["a"] == pytest.approx(0.6, abs=0.25)
    assert np.log10(best["parameters"]["b"] / 20) == pytest.approx(0, abs=0.5)
    assert (result["trials"], best["seeds"], result["gain"]["shown"]) == (80, 16, True)

    again = run("toy.relax", reading=result["reading"], seeds=range(16), out="elsewhere")
    assert again["x"].mean().item() == pytest.approx(best["value"])
    assert tomllib.loads(Path(result["reading"]).read_text())["fitted"]["trials"] == 80
    shown = call("show toy.relax --json --reading", result["reading"])["experiments"]["relax"]
    assert [shown["parameters"][name]["source"] for name in ("a", "level")] == ["fitted"] * 2
    (claim,) = call("claims toy --json --reading", result["reading"])["claims"]
    assert "fitted, among 80 candidates" in claim["note"]

    runs = stored_runs()
    tuning = runs[runs["seed"] >= 16].groupby(["parameters.a", "parameters.b"]).size()
    assert tuning.value_counts().loc[[2, 10, 26]].tolist() == [60, 18, 2]
    assert runs[runs["seed"] < 16]["parameters.a"].nunique() == 2  # the start and the winner


@pytest.mark.parametrize("first", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (16, 32))])
def test_pure_noise_shows_no_gain_although_the_winner_looked_good(first, call):
    line = f"search toy.relax --vary a=1:2 --maximise x --trials 32 --first-seed {first} --json"
    result = call(line, "--reading", reading(NOISE))
    assert not result["gain"]["shown"]
    assert result["best"]["interval"][0] < 0 < result["best"]["interval"][1]
    assert np.loadtxt(result["files"][2], delimiter=",", skiprows=1, usecols=1).max() > 0.05


def test_a_killed_search_goes_on_to_the_same_winner(here, monkeypatch):
    def searched(out):
        options = {"minimise": "x", "trials": 24, "seeds": range(4), "workers": 1, "out": out}
        return search("toy.relax", {"level": "-1:1", "tau": "5ms:20ms:log"}, **options)

    computed, compute = [], runner.compute_batch

    def counting(store, batch, report):
        if len(computed) >= limit:
            raise Killed
        computed.extend(batch)
        return compute(store, batch, report)

    monkeypatch.setattr(runner, "compute_batch", counting)
    limit = np.inf
    whole, total = searched("whole"), len(computed)
    computed, limit = [], total // 2
    with pytest.raises(Killed):
        searched("broken")
    limit = np.inf
    assert searched("broken").equals(whole)
    assert len(computed) == total
    assert json.loads(whole.best_parameters)["level"] < -0.7


def test_candidates_that_diverge_or_are_refused_never_win(here):
    data = search("toy.relax", {"growth": "0:1"}, maximise="x", trials=16, seeds=range(2))
    assert data["value"].isnull().any()
    assert json.loads(data.best_parameters)["growth"] < 0.27
    with pytest.raises(UserError, match="No candidate could be scored"):
        search("toy.relax", {"growth": "5:9"}, maximise="x", trials=2)
    with pytest.raises(UserError, match="No candidate could be scored"):
        search("toy", {"growth": "5:9"}, claims="T1", trials=2)


def test_no_gain_is_shown_over_the_survivors_of_the_start(call):
    Path("wild.toml").write_text("[parameters]\ngrowth = 0.25\nnoise = 1")
    line = "search toy.relax --reading wild.toml --vary growth=0,0.01 --minimise x --trials 2"
    result = call(f"{line} --json")
    assert 0 < result["start"]["failed"] < 16 and not result["best"]["failed"]
    assert (result["gain"]["shown"], result["gain"]["interval"]) == (False, None)


def test_claims_are_met_from_a_start_that_fails_them(call):
    line = "search toy --reading printed --vary level=-20:1 --claims T1 --trials 48 --seeds 4"
    result = call(f"{line} --json")
    assert result["claims"] == {"T1": {"start": "not reproduced", "best": "reproduced"}}
    assert (result["best"]["value"], result["gain"]["shown"]) == (1, True)
    assert "That is a gain of 1" in " ".join(call(line).split())
    reading = Path(result["reading"])
    reading.write_text(reading.read_text().replace("meet T1", "make x settle"))
    assert call("claims toy --json --reading", reading)["claims"][0]["fitted"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("toy.relax --vary level=0:1", "one of --maximise"),
        ("toy.relax --vary level=0:1 --maximise x --claims T1", "one of --maximise"),
        ("toy.relax --maximise x", "Say where to search"),
        ("toy --vary level=0:1 --maximise x", "toy.relax"),
        ("toy.relax --vary level=0:1 --maximise nothing", "Unknown metric"),
        ("toy.relax --vary level=0:1 --maximise x --trials 0", "--trials"),
        ("toy.relax --vary level=0:1 --maximise x --set level=1", "both set and varied"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(call, line, message):
    assert message in call(f"search {line}", status=2)
    assert not Path("results").exists()
