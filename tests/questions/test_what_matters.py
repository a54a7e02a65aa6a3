"""`sweep --sensitivity` and `sweep --claims`."""

import numpy as np
import pytest
from scipy import stats
from toy_model import RELAX, ToyParameters

from rewardspikes.experiments import sweep
from rewardspikes.exploration.sensitivity import saltelli_design, sobol_indices
from rewardspikes.figures.sweeps import draw_sweep

NAMES = "level", "growth", "noise"


def ishigami(x):
    x = 2 * np.pi * x - np.pi
    return np.sin(x[0]) + 7 * np.sin(x[1]) ** 2 + 0.1 * x[2] ** 4 * np.sin(x[0])


@pytest.mark.parametrize("noise", [0, 4])
def test_indices_are_scipys_as_shares_of_the_variance_with_noise(noise):
    design = saltelli_design(ToyParameters, dict.fromkeys(NAMES, "0:1"), 16384, 2, None)
    clean = ishigami(np.array([list(point.values()) for point in design.points]).T)
    values = clean[:, None] + noise * np.random.default_rng(0).standard_normal((len(clean), 2))
    theirs = stats.sobol_indices(func=ishigami, n=8192, dists=[stats.uniform()] * 3, rng=0)
    signal = 13.845 / (13.845 + noise**2)  # the function's variance, in closed form
    expected = [*signal * theirs.first_order, *signal * theirs.total_order, 1 - signal]
    assert sobol_indices(values.reshape(16384, 5, 2)) == pytest.approx(expected, abs=0.03)


def test_the_command_finds_what_matters_and_what_is_only_seeds(call):
    line = "sweep toy.relax --vary level=0:1 --vary label=a,b --set noise=0.6 --sensitivity 64"
    result = call(f"{line} --json")
    noise = 0.6**2 / (2 - 0.1) / 2  # an Euler-stepped Ornstein-Uhlenbeck process, over two units
    level, idle = result["sensitivity"].values()
    signal, share = 1 / 12 / (1 / 12 + noise), result["seed_share"]
    # Three standard deviations, as they are over 150 such samples drawn in NumPy.
    assert level["total"] == pytest.approx(signal, abs=0.15)
    assert share["value"] == pytest.approx(1 - signal, abs=0.25)
    assert share["interval"][0] < share["value"] < share["interval"][1] < share["interval"][0] + 0.5
    assert (idle["first"], idle["total"]) == (0, 0)
    assert len({one["seed"] for one in result["runs"]}) == 2 * 64
    assert "seeds alone" in call(line)


def test_with_one_seed_the_seeds_share_is_unknown(call):
    result = call("sweep toy.relax --vary level=0:1 --sensitivity 32 --seeds 1 --json")
    assert result["sensitivity"]["level"]["total"] == pytest.approx(1, abs=0.15)
    assert result["seed_share"] == {"value": None, "interval": None}


@pytest.mark.parametrize(("growth", "known"), [("0:0.35", True), ("5:9", False)])
def test_failed_runs_leave_the_indices_without_intervals(call, growth, known):
    line = f"sweep toy.relax --vary growth={growth} --sensitivity 16 --json"
    found = call(line, status=1)["sensitivity"]["growth"]
    assert (found["total"] is not None, found["total_interval"]) == (known, None)


def test_a_claim_is_not_met_where_a_run_fails(here):
    data = sweep("toy", {"growth": [0, 9]}, claims="T1").sel(claim="T1")
    assert data["verdict"].values.tolist() == ["reproduced", "not reproduced"]
    assert (data["n_seeds"].values.tolist(), data["n_failed"].values.tolist()) == ([4, 4], [0, 4])


def test_a_logarithmic_range_gets_a_logarithmic_axis(here):
    for given, scale in (("1:3:3:log", "log"), ("1:3:3", "linear")):
        picture, _ = draw_sweep(sweep("toy.relax", {"level": given}), RELAX.goal)
        assert picture.axes[0].get_xscale() == scale


def test_claims_are_mapped(call):
    line = "sweep toy --claims T1 --vary level=0,1,3 --vary size=2,3"
    result = call(f"{line} --json")
    verdicts = {tuple(one["parameters"].values()): one["verdict"] for one in result["claims"]}
    assert [verdicts[level, 3] for level in (0, 1, 3)] == [
        "not reproduced",
        "reproduced",
        "skipped",
    ]
    assert [name.rpartition(".")[2] for name in result["files"]] == ["png", "pdf", "csv", "nc"]
    data = sweep("toy.relax", {"level": [0, 3]}, claims="T1", noise=0)
    assert data["estimate"].sel(claim="T1").values == pytest.approx([0, 3])
    assert "6 points make 20 runs" in call(f"{line} --dry-run")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("toy.relax --sensitivity 8", "Say what may matter"),
        ("toy.relax --sensitivity 1 --vary level=0:1", "from 4 to"),
        ("toy.relax --sensitivity 8 --vary level=0:1 --claims T1", "Leave out --claims"),
        ("toy --claims T2 --vary level=0,1", "Did you mean 'T1'"),
        ("predictive_rule --claims C1 --vary n_place=5,10", "do not have n_place"),
        ("spiking_q --claims fail2 --vary bits=4,5", "values of their own"),
    ],
)
def test_mistakes(call, line, message):
    assert message in call(f"sweep {line}", status=2)
