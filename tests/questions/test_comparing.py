"""`compare`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from small_runs import SMALL, options

from rewardspikes.experiments import compare, run


def test_the_difference_is_b_minus_a_paired_by_seed(call):
    Path("noisy.toml").write_text("[parameters]\nnoise = 0.3\nlevel = 1.2")
    result = call("compare toy.relax --reading working --reading noisy.toml --seeds 6 --json")
    a, b = (run("toy.relax", seeds=range(6), reading=r)["x"] for r in ("working", "noisy.toml"))
    expected, found = stats.ttest_rel(b, a).confidence_interval(), result["metrics"]["x"]
    assert found["difference"] == pytest.approx((b - a).mean().item())
    assert (found["interval"], found["seeds"]) == (pytest.approx(list(expected)), 6)
    assert result["metrics"].keys() == {"x", "excursions"}
    alone = compare("toy.relax", "noisy.toml", seeds=range(6)).sel(metric="x")
    assert alone["difference"].item() == found["difference"]


def test_a_seed_that_fails_on_one_side_is_left_out_of_both_and_allows_no_interval(call):
    Path("wild.toml").write_text("[parameters]\ngrowth = 0.25\nnoise = 1")
    result = call("compare toy.relax --reading wild.toml --json", status=1)
    failed = sum(one["status"] == "failed" for one in result["runs"])
    assert 0 < failed < 16
    assert result["metrics"]["x"]["seeds"] == 16 - failed
    assert result["metrics"]["x"]["interval"] is None
    Path("lost.toml").write_text("[parameters]\ngrowth = 9")
    assert "Failed" in call("compare toy.relax --reading lost.toml --seeds 2", status=1)


def test_one_seed_gives_a_difference_without_an_interval(call):
    found = call("compare toy.relax --reading printed --reading working --seed 3 --json")["metrics"]
    assert (found["x"]["difference"], found["x"]["interval"]) == (pytest.approx(1), None)


def test_a_reading_does_not_differ_from_itself(here):
    data = compare("toy.relax", "working", "working", seeds=range(3))
    assert not data[["difference", "low", "high"]].to_dataarray().any()


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * ("bundles" not in n)) for n in SMALL]
)
def test_every_model_gets_both_learning_curves(name, call):
    line = f"compare {name} --reading printed --reading working --seeds 2 --json"
    curves = pd.read_csv(call(line, *options(name))["files"][-1])
    assert list(curves["reading"].unique()) == ["printed", "working"]
    assert len(curves) >= 4
    assert np.isfinite(curves.iloc[:, 2]).any()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("", "two readings"),
        ("--reading printed", "two readings"),
        ("--reading printed --reading nothing", "name a .toml file"),
    ],
)
def test_mistakes(call, more, message):
    assert message in call(f"compare toy.relax {more}", status=2)
