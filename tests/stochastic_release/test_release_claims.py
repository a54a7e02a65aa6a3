from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
import xarray as xr
from failed_seeds import check_with_a_failed_seed

from rewardspikes.analyses.claims import judge_claims
from rewardspikes.analyses.stochastic_release import required_runs
from rewardspikes.analyses.stochastic_release.claims import CLAIMS, trails_on_cifar
from rewardspikes.analyses.stochastic_release.measures import crossing
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.render import render_figures
from rewardspikes.figures.stochastic_release.control import FIG3
from rewardspikes.models.stochastic_release import MODEL
from rewardspikes.store.runs import Run, Store

SPIKING = {"samples": 2, "iterations": 2, "evaluations": 2, "max_steps": 10}
PPO = {"iterations": 2, "updates": 1, "evaluations": 1, "environments": 2, "max_steps": 10}
CONTROLLERS = dict.fromkeys(("control", "es", "rstdp"), SPIKING) | {"ppo": PPO}
TINY = {"samples": 4, "iterations": 3}


@pytest.fixture
def study(tmp_path, monkeypatch):
    """The whole plan, with runs too short to learn anything."""
    grid = replace(
        required_runs.GRIDS["quick"],
        samples=(1, 2, 12),
        batches=(4,),
        product=64,
        cart_pole=CONTROLLERS,
        humanoid=CONTROLLERS,
        unstopped=CONTROLLERS,
        transforms=SPIKING,
        mlp=TINY,
        cnn=TINY,
        cifar=TINY,
        populations=(2, 4),
        fixed_rate={"iterations": 3},
    )
    monkeypatch.setitem(required_runs.GRIDS, "quick", grid)
    return Study(MODEL, "working", "quick", "lanes", Runner(Store(tmp_path), 1, False), (0,))


def drawn(study, names):
    return {one.name: pd.read_csv(one.files[2]) for one in render_figures(study, names)}


def findings(study):
    return {outcome.claim.id: outcome.finding for outcome in judge_claims(study)}


@pytest.mark.slow
def test_without_extras_or_data_everything_says_what_it_needs(study, no_extras):
    study = replace(study, reading="printed")
    tables = drawn(study, list(MODEL.figures))
    assert set(tables["fig3"]["curve"].dropna()) == {
        "RSRP",
        "RSRP, reservoir",
        "ES",
        "R-STDP (stand-in)",
    }
    for name in ("fig3", "fig4", "table1", "fig5", "fig6", "fig9"):
        assert "[baselines]" in " ".join(tables[name]["note"].dropna())
    assert "[mujoco]" in " ".join(tables["fig5"]["note"].dropna())
    assert "rewardspikes data get cifar10" in " ".join(tables["fig6"]["note"].dropna())
    assert "MLP on scikit-learn's 8×8 digits" in set(tables["fig6"]["title"])
    found = findings(study)
    judged = {name for name, finding in found.items() if finding.verdict != "not run"}
    assert judged == {"cartpole", "reservoir", "es", "rstdp"}
    assert all("It needs `" in found[name].note for name in found.keys() - judged)
    check_with_a_failed_seed(replace(study, chosen_seeds=(0, 1)))


@pytest.mark.slow
def test_with_extras_and_data_only_the_lossy_subset_goes_unjudged(
    study, baselines, mujoco, shared, monkeypatch
):
    monkeypatch.setenv("REWARDSPIKES_DATA", str(shared / "data"))
    tables = drawn(study, ["fig5", "fig6"])
    assert set(tables["fig5"]["curve"]) == {"RSRP", "ES", "PPO-LSTM"}
    assert tables["fig6"]["note"].isna().all()
    assert "not the official CIFAR-10" in tables["fig6"].query("panel == 'C'")["title"].iloc[0]
    assert [name for name, f in findings(study).items() if f.verdict == "not run"] == ["cifar"]


def made_up(experiment, metric, groups, steps=1e6):
    """`groups` pairs settings with one value for each seed."""
    runs = []
    for changes, values in groups:
        changes = {"dataset": "mnist", **changes} if metric == "accuracy" else changes
        for seed, value in enumerate(values):
            (request,) = Study(MODEL, "working", "quick", "lanes", SimpleNamespace()).ask(
                experiment, [seed], **changes
            )
            failure = "diverged" if value is None else ""
            attrs = {"failure": failure, "status": "", "data": "MNIST", "genuine": 1}
            data = xr.Dataset({"steps": steps, metric: value or 0.0}, attrs=attrs)
            runs.append(Run(request, None, data, True))
    return runs


def verdict(claim, *runs):
    return next(c for c in CLAIMS if c.id == claim).assess(runs).verdict


def around(centre):
    return [0.999 * centre, centre, 1.001 * centre]


@pytest.mark.parametrize(
    ("samples", "scores", "expected"),
    [
        (96, [500, 497], "inconclusive"),
        (10_240, [500, 497], "reproduced"),
        (96, [500, 300], "inconclusive"),
        (10_240, [500, 300], "not reproduced"),
        (10_240, [500, None], "not reproduced"),
    ],
)
def test_a_miss_and_a_pass_count_only_at_the_papers_scale(samples, scores, expected):
    runs = made_up("control", "score", [({"samples": samples}, scores)])
    assert verdict("cartpole", *runs) == expected


@pytest.mark.parametrize(
    ("history", "raw_return", "expected"),
    [(0.8, 100, "reproduced"), (0.95, 100, "not reproduced"), (0.8, 460, "not reproduced")],
)
def test_an_order_is_judged_from_intervals_on_both_tasks(history, raw_return, expected):
    def runs(experiment, metric, *centres):
        named = zip(("rank", "history", "raw"), centres, strict=True)
        return made_up(experiment, metric, [({"transform": n}, around(c)) for n, c in named])

    images = runs("classify", "accuracy", 0.9, history, 0.2)
    assert (
        verdict("transform", *images, *runs("control", "score", 450, 400, raw_return)) == expected
    )


@pytest.mark.parametrize(
    ("mirror", "backprop_mirror", "expected"),
    [(0.92, 0.9, "reproduced"), (0.895, 0.9, "not reproduced"), (0.92, 0.95, "not reproduced")],
)
def test_balance_needs_all_that_the_paper_says(mirror, backprop_mirror, expected, baselines):
    def runs(experiment, *centres):
        named = zip(("signed", "ei", "mirror"), centres, strict=True)
        return made_up(experiment, "accuracy", [({"form": n}, around(c)) for n, c in named])

    both = *runs("classify", 0.9, 0.8, mirror), *runs("backprop", 0.95, 0.8, backprop_mirror)
    assert verdict("balance", *both) == expected


@pytest.mark.parametrize(
    ("samples", "own_return", "accuracy", "expected"),
    [
        (10_240, 480, 0.96, "reproduced"),
        (10_240, 300, 0.96, "not reproduced"),
        (10_240, 480, 0.9, "not reproduced"),
        (96, 480, 0.96, "inconclusive"),
    ],
)
def test_parity_needs_both_halves(samples, own_return, accuracy, expected, baselines):
    runs = [
        *made_up("control", "score", [({"samples": samples}, around(own_return))]),
        *made_up("ppo", "score", [({}, around(440))]),
        *made_up("classify", "accuracy", [({"samples": samples}, around(accuracy))]),
        *made_up("backprop", "accuracy", [({}, around(0.972))]),
    ]
    assert verdict("parity", *runs) == expected


@pytest.mark.parametrize(
    ("iterations", "ppo_steps", "ppo_returns", "expected"),
    [
        (100, 2e5, [200, 300, 350, 310, 250, 230], "reproduced"),
        (14, 2e5, [200, 300, 350, 310, 250, 230], "inconclusive"),
        (100, 1e4, [200, 300, 350, 310, 250, 230], "inconclusive"),
        (100, 2e5, [500] * 6, "not reproduced"),
    ],
)
def test_ppo_is_judged_only_after_the_papers_training(
    iterations, ppo_steps, ppo_returns, expected, baselines
):
    own = made_up("control", "score", [({"iterations": iterations}, around(480))])
    assert (
        verdict("ppo", *own, *made_up("ppo", "score", [({}, ppo_returns)], ppo_steps)) == expected
    )


@pytest.mark.parametrize(("wide", "expected"), [(0.93, "reproduced"), (0.88, "not reproduced")])
def test_a_small_population_excuses_neither_side_of_a_comparison(wide, expected):
    groups = [({"hidden": 64}, around(0.9)), ({"hidden": 1000}, around(wide))]
    finding = next(c for c in CLAIMS if c.id == "wide").assess(
        made_up("classify", "accuracy", groups)
    )
    assert finding.verdict == expected
    assert "N = 256" in finding.note


@pytest.mark.parametrize(
    ("samples", "shallow", "deep", "expected"),
    [
        (20_000, 0.48, 0.48, "reproduced"),
        (20_000, 0.39, 0.39, "not reproduced"),
        (512, 0.48, 0.48, "inconclusive"),
        (512, 0.39, 0.39, "inconclusive"),
        (512, 0.39, 0.45, "not reproduced"),
        (512, 0.56, 0.56, "not reproduced"),
    ],
)
def test_a_small_population_can_refute_cifars_comparisons_but_not_its_level(
    samples, shallow, deep, expected
):
    groups = [
        ({"samples": samples, "hidden": hidden}, around(accuracy))
        for hidden, accuracy in (((128,), shallow), ((128, 64), deep))
    ]
    runs = made_up("classify", "accuracy", groups)
    runs += made_up("backprop", "accuracy", [({"hidden": (128,)}, around(0.52))])
    assert trails_on_cifar(runs).verdict == expected


@pytest.mark.parametrize("task", ["cart_pole", "humanoid"])
def test_the_published_controllers_have_equal_budgets(task, baselines, mujoco):
    study = Study(MODEL, "working", "standard", "lanes", SimpleNamespace())
    requests = required_runs.controllers(study, ("control", "reservoir", "es", "ppo"), (task,))
    ((budget, _),) = {(r.parameters.budget, r.parameters.stop_at) for r in requests}
    assert budget > 0


def test_a_seed_that_has_stopped_keeps_its_last_return():
    early, late = made_up("control", "score", [({}, [500, 500])])

    def with_curve(run, steps, scores):
        curves = {"steps_by_iteration": steps, "score_by_iteration": scores}
        data = run.data.assign({name: ("iteration", values) for name, values in curves.items()})
        return replace(run, content=data.assign_coords(iteration=range(1, len(steps) + 1)))

    runs = (
        with_curve(early, [10, 100], [20, 500]),
        with_curve(late, [10, 100, 1000], [40, 100, 496]),
    )
    rows = FIG3.table(runs).query("curve == 'RSRP'")
    assert rows[["x", "y", "seeds"]].values.tolist() == [[10, 30, 2], [100, 300, 2], [1000, 498, 2]]


@pytest.mark.parametrize("experiment", ["control", "ppo"])
def test_progress_follows_the_budget_and_ends_whole(experiment, train, request):
    settings = SPIKING if experiment == "control" else PPO
    if experiment == "ppo":
        request.getfixturevalue("baselines")
    shares = []
    train(experiment, report=shares.append, **settings | {"iterations": 10_000, "budget": 400})
    assert sum(shares) == pytest.approx(1)
    assert max(shares) < 0.2


@pytest.mark.parametrize(
    ("accuracies", "expected"),
    [
        ([0.1, 0.7, 0.9, 0.7], 75),
        ([0.1, 0.4, 0.9, 1.0], 90),
        ([0.9, 0.7, 0.9, 0.9], 0),
        ([0.1, 0.7, 0.79, 0.7], None),
    ],
)
def test_curves_that_pass_between_the_same_two_tests_do_not_tie(accuracies, expected):
    assert crossing([0, 50, 100, 150], accuracies, 0.8) == pytest.approx(expected)
