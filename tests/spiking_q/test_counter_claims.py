"""The statistics, verdicts and figures, on made-up scores and on real runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from failed_seeds import check_with_a_failed_seed
from scipy import stats

from rewardspikes.analyses.claims import judge_claims
from rewardspikes.analyses.spiking_q import required_runs, variance
from rewardspikes.analyses.spiking_q.claims import CLAIMS
from rewardspikes.analyses.spiking_q.measures import LEARNERS, learner_of, onset
from rewardspikes.definition.catalogue import SCALES
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.render import render_figures
from rewardspikes.figures.spiking_q.learning import FIG5A, FIG5B, START_ANGLE
from rewardspikes.figures.spiking_q.variance import TABLE3, TABLE4
from rewardspikes.models.spiking_q import MODEL
from rewardspikes.store.runs import Run, Store

ON_TRAINING = [claim for claim in CLAIMS if claim.id not in ("rates", "tables", "wire")]
BY_ID = {claim.id: claim for claim in CLAIMS}
EPISODES = np.arange(1, 101)


def study(folder=Path("unused"), reading="working", scale="standard", seeds=()):
    return Study(MODEL, reading, scale, "lanes", Runner(Store(folder), 1, False), seeds)


def made_up(requests, scores_of, last_change=0, levels=(1, 4, 8), failed=lambda request: False):
    runs = []
    for request in requests:
        scores = scores_of(learner_of(request), request.seed)
        values = {"score": scores[-20:].mean(), "last_change": last_change}
        data = xr.Dataset(
            values | {"score_by_episode": ("episode", scores), "Q": ("counter", list(levels))},
            {"episode": EPISODES},
            {
                "failure": "diverged" * failed(request),
                "status": "failed" if failed(request) else "ok",
            },
        )
        runs.append(Run(request, Path(), data, True))
    return runs


def as_published(learner, seed):
    if learner == "shuffled":
        return np.full(100, 9.0)
    if learner == "2-bit":
        return np.full(100, 0.0 + 114 * (seed % 2))
    return np.where((60 if learner == "3-bit" else 20) < EPISODES, 200.0, 8)


def as_not_published(learner, seed):
    if learner == "2-bit":
        return np.full(100, 200.0)
    if learner == "3-bit":
        return np.full(100, 200.0 if seed < 5 else 9)
    return np.full(100, 200.0 if seed % 2 else 100)


@pytest.mark.parametrize("name", [claim.id for claim in ON_TRAINING if claim.id != "timing"])
def test_each_claim_can_go_either_way(name):
    claim = BY_ID[name]
    # None of 56 is too few to rule out a share of 0.05.
    requests = claim.needs(study(seeds=tuple(range(80 if claim.id == "first" else 56))))
    assert claim.assess(made_up(requests, as_published)).verdict == "reproduced"
    contrary = as_not_published
    if claim.id in ("anova", "effect"):
        contrary = lambda learner, seed: np.full(100, 200.0)  # noqa: E731
    if claim.id in ("fail2", "gap2"):  # which need three bits to learn
        contrary = lambda learner, seed: np.full(100, 200.0)  # noqa: E731
    assert claim.assess(made_up(requests, contrary, 2, (1, 8))).verdict == "not reproduced"


@pytest.mark.parametrize(
    ("two", "three", "control", "verdicts"),
    [  # each width's scores at the lower and at the higher reward rate
        ((30, 30), (190, 190), 9, ["reproduced", "not reproduced", "reproduced"]),
        ((30, 190), (30, 190), 9, ["inconclusive", "reproduced", "not reproduced"]),
        ((30, 120), (80, 190), 9, ["inconclusive", "reproduced", "reproduced"]),
        ((30, 30), (190, 190), 190, ["uninformative", "not reproduced", "reproduced"]),
    ],
)
def test_width_and_timing_are_told_apart(two, three, control, verdicts):
    def finding(name):
        runs = []
        for request in BY_ID[name].needs(study()):
            p = request.parameters
            higher = p.reward_rate_factor > 1 if p.bits == 2 else p.reward_rate_factor == 1
            score = control if p.shuffled else {2: two, 3: three}[p.bits][higher]
            runs += made_up([request], lambda _, seed, score=score: np.full(100, score + seed % 3))
        return BY_ID[name].assess(runs)

    found = [finding(name) for name in ("three_bits", "timing", "width")]
    assert [one.verdict for one in found] == verdicts
    assert ("is partly one of timing" in found[0].note) == (verdicts[0] == "inconclusive")
    assert found[1].estimate.value + found[2].estimate.value == pytest.approx(three[1] - two[0])


@pytest.mark.parametrize(
    ("name", "score"), [("fail2", 9), ("gap2", 9), ("same345", 200), ("stable", 200)]
)
def test_no_claim_holds_because_all_learners_are_alike_and_no_counter_moves(name, score):
    claim = BY_ID[name]
    runs = made_up(claim.needs(study()), lambda *_: np.full(100, float(score)), levels=(1, 8))
    assert claim.assess(runs).verdict == "uninformative"


def test_an_interval_stays_below_the_full_score():
    claim = BY_ID["learn3"]
    runs = made_up(claim.needs(study()), lambda _, seed: np.full(100, 200.0 if seed else 8))
    assert claim.assess(runs).estimate == pytest.approx((196.57, 189.7, 200), abs=0.01)


@pytest.mark.parametrize("claim", ON_TRAINING, ids=lambda claim: claim.id)
def test_no_verdict_rests_on_fewer_than_fifty_runs(claim):
    for scale in SCALES:
        seeds = {request.seed for request in claim.needs(study(scale=scale))}
        assert len(seeds) >= 50 or (scale == "quick" and claim.assess([]).verdict == "not run")
    few = claim.needs(study(seeds=(0, 1)))
    for failed in (lambda r: False, lambda r: r.seed == 0, lambda r: True):
        assert claim.assess(made_up(few, as_published, failed=failed)).verdict == "inconclusive"


def test_onset_needs_a_whole_window():
    requests = required_runs.for_figure(["3-bit"], study(seeds=(0, 1, 2)))
    curves = [
        np.where(EPISODES > 30, 200.0, 8),
        np.full(100, 200.0),
        np.where(EPISODES < 20, 200.0, 8),
    ]
    runs = made_up(requests, lambda learner, seed: curves[seed])
    np.testing.assert_array_equal([onset(run) for run in runs], [50, 20, np.nan])


def test_tables_and_batched_experiments_agree():
    scores = np.random.default_rng(1).normal([[0], [1], [1.5], [2], [3]], 1, (5, 10))
    groups, batched = (
        dict(zip(LEARNERS, scores, strict=True)),
        variance.Experiments.of(scores[:, None]),
    )
    anova, tukey = variance.anova(groups), variance.tukey(groups)
    assert list(anova["df"]) == [4, 45, 49]
    assert anova["SS"][2] == pytest.approx(scores.var() * 50)
    assert anova["F"][0] == pytest.approx(anova["MS"][0] / anova["MS"][1]) == batched.F[0]
    p = stats.f_oneway(*scores).pvalue
    assert [batched.effect_at(level)[0] for level in (0.9 * p, 1.1 * p)] == [False, True]
    assert list(tukey["high"] - tukey["difference"]) == pytest.approx([batched.half_width[0]] * 4)
    found = [batched.differs_from_first(group)[0] for group in range(1, 5)]
    assert found == list(tukey["p"] < 0.05)
    assert set(found) == {False, True}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("figure", [TABLE3, TABLE4])
@pytest.mark.parametrize(
    ("seeds", "failed", "words"),
    [((0, 2, 4), False, "same score"), ((0,), False, "two runs"), ((0, 1), True, "runs failed")],
)
def test_an_impossible_test_gets_a_plain_statement(figure, seeds, failed, words):
    runs = made_up(figure.needs(study(seeds=seeds)), as_published, failed=lambda request: failed)
    table = figure.table(runs)
    assert words in table["note"].iloc[0]
    simulated = figure.draw(table).axes[0]
    assert words in simulated.get_title("left")
    cells = [cell.get_text().get_text() for cell in simulated.tables[0].get_celld().values()]
    assert "undefined" in cells
    assert not any("nan" in text.lower() or "<" in text for text in cells)


@pytest.mark.parametrize("figure", [FIG5A, FIG5B, START_ANGLE])
def test_failed_runs_are_not_averaged_in(figure):
    requests = figure.needs(study(scale="quick", seeds=(0, 1)))
    runs = made_up(
        requests, lambda _, seed: np.full(100, 10.0 + seed), failed=lambda r: r.seed == 1
    )
    table = figure.table(runs)
    assert set(table["score"].dropna()) == {10}
    figure.draw(table)


def test_every_figure_and_claim_from_real_runs(tmp_path):
    real = study(tmp_path, "printed", "quick", (0, 1))
    drawn = {
        one.name: pd.read_csv(one.files[2]) for one in render_figures(real, list(MODEL.figures))
    }
    assert (drawn["fig1b"]["signal"] == "S_2").sum() == 200
    for name in ("12", "21"):
        rows = dict(list(drawn["fig2c"].groupby("signal")))
        Q = rows[f"Q_{name}"]["value"].to_numpy()
        assert Q[-1] - Q[0] == len(rows[f"LTP_{name}"]) - len(rows[f"LTD_{name}"])

    after = drawn["reward_spike"].groupby("reward_rate_Hz")["Q_after"].first()
    assert after.rename(round).to_dict() == {201: 2, 205: 3, 505: 2, 530: 3}
    printed = drawn["timing"].query("as_printed and learner != 'shuffled'")
    assert list(printed["timing"]) == ["last tick", "one tick earlier"]

    # Fig. 4 shows the run that Fig. 5A has as seed 0.
    assert set(drawn["fig4"]["episode"]) == {1, 30, 100}
    (fall,) = drawn["fig4"].query("episode == 1 and signal == 'S_19'")["time_s"]
    (score,) = drawn["fig5a"].query("episode == 1 and seed == 0")["score"]
    assert fall == pytest.approx(0.02 * (score + 1))

    verdicts = {one.claim.id: one.to_json()["verdict"] for one in judge_claims(real)}
    exact = {"rates": "reproduced", "tables": "reproduced", "wire": "reproduced"}
    assert verdicts == {claim.id: "inconclusive" for claim in ON_TRAINING} | exact
    check_with_a_failed_seed(real)
