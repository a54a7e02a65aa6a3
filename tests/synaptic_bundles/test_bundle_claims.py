"""Each check can give either verdict: on made-up runs that follow the paper, and that do not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from failed_seeds import check_with_a_failed_seed

from rewardspikes.analyses.claims import judge_claims
from rewardspikes.definition.catalogue import find_model
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.render import render_figures
from rewardspikes.store.runs import Run, Store

MODEL = find_model("synaptic_bundles")


def as_published(p, noise):
    m, b = p.n_motor, p.n_bundles
    learns = 6 <= m <= 25 and (b <= 8 or (b == 9 and noise.random() < 0.5))
    learns |= (b == 1 and p.g_a > 200) or (b > 1 and p.credit == "winner")
    scores = np.where(learns & (np.arange(6) > m // 7), 0.9, 0.1)
    incorrect = 400 + m + 3 * b + 80 * (b > 8) + 50 * p.shuffled
    return scores, incorrect, np.ones(120), 500 / m


def contrary(p, noise):
    """What the paper says learns mostly does so here too, or no failure could be judged."""
    m, b = p.n_motor, p.n_bundles
    learns = m <= 5 or m >= 20 or b >= 9 or noise.random() < {8: 0.3, 6: 0.9}.get(b, 0.75)
    scores = np.where(learns & (np.arange(6) > (0 if m >= 20 else 3)), 0.9, 0.1)
    return scores, 500 - m - b + 50 * p.shuffled, noise.random(120), 500


def learning(where, count=lambda p: 500):
    def formula(p, noise):
        return np.where(where(p) & (np.arange(6) > 0), 0.9, 0.1), count(p), np.ones(120), 500

    return formula


def errs_as_it_learns(p, noise):
    scores, _, *rest = contrary(p, noise)
    return scores, 400 + 100 * scores[-1] + 50 * p.shuffled, *rest


def by_power(of_pool, of_bundles):
    def count(p):
        ratio = 2 * p.n_motor**of_pool * p.n_bundles**of_bundles
        return 500 if p.shuffled else 1000 * np.arctan(1 / ratio) / np.pi

    return count


def with_a_step(p):
    return by_power(-0.5, -0.5)(p) - 20 * (p.n_bundles == 6 and not p.shuffled)


class MadeUp(Runner):
    """Answers from a formula, and lets the seed 1 diverge."""

    formula = held = None

    def get(self, requests):
        return [self.make(request) for request in requests]

    def make(self, request):
        noise = np.random.default_rng([request.seed, request.parameters.n_motor])
        failure = "plastic.g turned non-finite" * (
            request.seed == 1 and request.experiment != "motor_command"
        )
        p = (
            replace(MODEL.experiment("train").parameters(), n_motor=request.parameters.n_motor)
            if request.experiment == "motor_command"
            else request.parameters
        )
        scores, incorrect, weights, variance = self.formula(p, noise)
        if request.experiment == "gradient":
            incorrect = self.held(p)
        scores = scores + noise.normal(0, 0.01, 6)
        data = {
            "score_by_epoch": ("epoch", scores),
            "score": scores[-1],
            "variance": variance,
            "incorrect": incorrect + noise.normal(),
            "against_target": 500.0,
            "weights": (("last", "sensor"), [weights]),
            "initial_weights": ("sensor", noise.random(120)),
            "A": (("trace", "time"), noise.normal(size=(3, 5))),
        }
        attrs = {"failure": failure, "status": "failed" if failure else "ok"}
        return Run(request, Path(), xr.Dataset(data, {"time": range(5)}, attrs), False)


def study(formula, seeds, folder=Path(), reading="working", held=with_a_step):
    runner = MadeUp(Store(folder))
    runner.formula, runner.held = formula, held
    return Study(MODEL, reading, "quick", "lanes", runner, tuple(seeds))


def verdicts(formula, ids=None, seeds=range(2, 32), **options):
    outcomes = judge_claims(study(formula, seeds, **options), ids)
    return {one.claim.id: one.finding.verdict for one in outcomes}


def test_verdicts_follow_the_data():
    assert set(verdicts(as_published).values()) == {"reproduced"}
    # The falling counts, made for B10 and B11, happen to support B12.
    ids = ["limits", *(f"B{n}" for n in range(1, 12))]
    found = verdicts(contrary, ids, range(2, 82)) | verdicts(errs_as_it_learns, ["B12"])
    assert found == dict.fromkeys([*ids, "B12"], "not reproduced")
    unhelped = learning(lambda p: 6 <= p.n_motor <= 10)
    found = verdicts(unhelped, ["force", "credit", "count"], range(2, 42))
    assert set(found.values()) == {"not reproduced"}


@pytest.mark.parametrize(
    ("learns", "ids"),
    [(True, ["B1", "B6", "force", "credit"]), (False, ["B2", "B5", "B7", "B8", "force", "credit"])],
)
def test_a_map_of_one_colour_supports_no_limit(learns, ids):
    formula = learning(lambda p: learns)
    assert verdicts(formula, ids) == dict.fromkeys(ids, "uninformative")
    assert verdicts(formula, ["limits"]) == {"limits": "not reproduced"}


def test_a_count_that_cannot_see_learning_supports_no_claim():
    def blind(p, noise):
        return as_published(replace(p, shuffled=False), noise)

    found = verdicts(blind, ["count", "B10", "B11", "B12"])
    assert list(found.values()) == ["not reproduced", *["uninformative"] * 3]


@pytest.mark.parametrize(
    ("held", "ids", "verdict"),
    [
        (by_power(0.3, 0.3), ["pools", "bundles", "predicts"], "not reproduced"),
        (by_power(-0.3, -0.7), ["step", "scaling"], "not reproduced"),
        (lambda p: 300 + p.n_motor, ["direction"], "not reproduced"),
        (lambda p: 300 + p.n_motor, ["pools", "step", "scaling", "predicts"], "uninformative"),
        (lambda p: 300 + p.n_motor + 50 * p.shuffled, ["pools", "bundles"], "uninformative"),
    ],
)
def test_the_count_against_the_gradient_can_miss_each_claim(held, ids, verdict):
    assert verdicts(as_published, ids, range(2, 10), held=held) == dict.fromkeys(ids, verdict)


def test_the_default_map_has_the_fitted_one_beside_it_and_says_so(tmp_path):
    (drawn,) = render_figures(study(as_published, [0], tmp_path), ["map_pools"])
    assert drawn.provenance.reading == "calibrated, working"
    assert "calibrated reading is fitted" in drawn.provenance.warnings[0]


@pytest.mark.parametrize("seeds", [[0], [1], [0, 1]])
def test_too_few_seeds_reproduce_nothing(seeds):
    outcomes = judge_claims(study(as_published, seeds))
    assert {o.finding.verdict for o in outcomes if o.claim.id != "B2"} <= {
        "inconclusive",
        "uninformative",
        "not reproduced",
    }


def test_a_failed_run_is_no_success_is_not_averaged_and_is_shown(tmp_path):
    success, curves = render_figures(study(as_published, range(4), tmp_path), ["fig2a", "fig2c"])
    rates, means = (np.genfromtxt(f.files[2], delimiter=",", names=True) for f in (success, curves))
    assert rates["rate"][-1] == 0.75
    assert set(means["seeds"]) == {3}
    assert np.isnan(means["low"]).all()
    assert "5 of 20 runs failed, which leaves 3 seeds" in str(success.provenance)


def test_every_claim_and_figure_with_a_failed_seed():
    check_with_a_failed_seed(study(as_published, range(2, 8)), seed=3)


@pytest.mark.parametrize(("seeds", "reading"), [([0, 2, 3], "collapse"), ([1], "printed")])
def test_every_figure_is_drawn_and_says_when_it_is_fitted(seeds, reading, tmp_path):
    drawn = render_figures(study(as_published, seeds, tmp_path, reading), list(MODEL.figures))
    assert len(list(tmp_path.rglob(f"*-{reading}-quick.*"))) == 4 * len(drawn) == 40
    fitted = {
        one.name for one in drawn if any("fitted" in text for text in one.provenance.warnings)
    }
    assert fitted == (set(MODEL.figures) if reading == "collapse" else set())
