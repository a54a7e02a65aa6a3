import gymnasium
import numpy as np
import pytest
import xarray as xr
from gymnasium.spaces import Box, Discrete

from rewardspikes.environments import coupling
from rewardspikes.execution.runner import in_words
from rewardspikes.experiments import run
from rewardspikes.models.stochastic_release import MODEL
from rewardspikes.simulation import UserError
from rewardspikes.training.record import final_state

SHORT = {"samples": 96, "iterations": 6, "evaluations": 16, "max_steps": 100}
CHANCE = 25
"""Random pushes keep the pole up for 22 steps."""


@pytest.mark.parametrize("changes", [{}, {"reservoir": True}, {"env": "CartPole-v1"}], ids=str)
def test_cart_pole_improves(train, changes):
    assert train("control", **SHORT, **changes)["sampled_score"] > 1.5 * CHANCE


@pytest.mark.parametrize("changes", [{"shuffled": True}, {"reading": "printed"}], ids=str)
def test_cart_pole_does_not_improve(train, changes):
    assert train("control", **SHORT, **changes)["sampled_score"] < 1.3 * CHANCE


def test_single_precision_earns_what_double_does(train):
    """The same masks, from starts that agree to seven digits. Rounding moves only a few spikes."""
    sizes = {"samples": 400, "iterations": 1, "evaluations": 1}
    single, double = (train("control", **sizes, precision=one) for one in ("single", "double"))
    assert np.corrcoef(single["episode_return"], double["episode_return"])[0, 1] > 0.8
    assert single["sampled_score"] == pytest.approx(double["sampled_score"].item(), rel=0.05)


@pytest.mark.parametrize(
    ("limit", "iterations"),
    [({"budget": 65}, 3), ({"budget": 64}, 2), ({"stop_at": 8}, 1), ({}, 4)],
)
def test_training_stops_at_its_budget_or_its_score(train, limit, iterations):
    sizes, reports = {"samples": 4, "iterations": 4, "evaluations": 2, "max_steps": 8}, []
    data = train("control", **sizes, **limit, report=reports.append)
    assert list(data["steps_by_iteration"]) == [32, 64, 96, 128][:iterations]
    assert sum(reports) == pytest.approx(1)


def test_a_mujoco_model_that_is_used_again_plays_as_a_new_one(train, mujoco, monkeypatch):
    sizes = {"env": "Hopper-v5", "samples": 4, "iterations": 2, "evaluations": 2}
    again = train("control", **sizes)
    monkeypatch.setattr(coupling, "is_mujoco", lambda env_id: False)
    xr.testing.assert_identical(again, train("control", **sizes))
    assert len(set(again["episode_return"].values)) == 8


@pytest.mark.slow
def test_the_plain_form_trains_as_the_packed_one(train):
    tiny = {"samples": 8, "iterations": 2, "evaluations": 8, "max_steps": 30}
    tiny |= {"backend": "cpp", "precision": "double"}
    xr.testing.assert_identical(train("control", **tiny, packed=False), train("control", **tiny))


class Sign(gymnasium.Env):
    """Pays 1 for telling the sign of the first of four numbers, eight times."""

    observation_space, action_space = Box(-1, 1, (4,), np.float64), Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self._show(), {}

    def step(self, action):
        reward = float(action == (self.shown[0] > 0))
        return self._show(), reward, False, False, {}

    def _show(self):
        self.shown = self.np_random.choice([-1.0, 1.0], 4)
        return self.shown


gymnasium.register("release/Sign-v0", Sign, max_episode_steps=8)


@pytest.mark.parametrize("name", ["es", "rstdp"])
def test_spiking_baselines_learn(train, name):
    sizes = {"env": "release/Sign-v0", "samples": 24, "evaluations": 24}
    still = train(name, **sizes, iterations=2, learning_rate=0)["score"]
    assert train(name, **sizes, iterations=12)["score"] > max(5, still + 1)  # chance is 4


@pytest.mark.parametrize("name", ["es", "rstdp"])
def test_spiking_baselines_do_not_learn_from_shuffled_returns(train, name):
    sizes = {"env": "release/Sign-v0", "samples": 24, "evaluations": 24, "iterations": 12}
    # A random network may follow the right number by chance, so one seed shows little.
    assert np.mean([train(name, seed, **sizes, shuffled=True)["score"] for seed in range(6)]) < 5


@pytest.mark.slow
def test_backpropagation_learns(train, baselines):
    assert train("backprop", iterations=200, learning_rate=0)["accuracy"] < 0.3
    for changes in ({}, {"form": "mirror"}, {"network": "cnn"}):
        assert train("backprop", iterations=200, learning_rate=2e-3, **changes)["accuracy"] > 0.8


@pytest.mark.slow
def test_ppo_learns(train, baselines):
    sizes = {"iterations": 1, "max_steps": 100}
    assert train("ppo", **sizes, updates=1, learning_rate=0)["score"] < 2 * CHANCE
    assert train("ppo", **sizes, updates=40, learning_rate=3e-3)["score"] > 2 * CHANCE
    control = train("ppo", **sizes, updates=40, learning_rate=3e-3, shuffled=True)
    assert control["mean_return"] < 1.3 * CHANCE


class Unseeded(Sign):
    """Draws from a generator that `reset` does not seed."""

    def __init__(self, fails_after=np.inf):
        self.rng, self.steps_left = np.random.default_rng(), fails_after

    def _show(self):
        self.steps_left -= 1
        if self.steps_left < 0:
            raise OSError("the sensor broke")
        self.shown = self.rng.choice([-1.0, 1.0], 4)
        return self.shown


@pytest.mark.slow
def test_ppo_repeats_on_an_unseeded_task_and_fails_on_a_faulty_one(train, baselines):
    gymnasium.register("release/Unseeded-v0", Unseeded, max_episode_steps=8)
    gymnasium.register("release/Faulty-v0", Unseeded, kwargs={"fails_after": 5})
    sizes = {"iterations": 1, "updates": 2, "environments": 2, "evaluations": 2}
    first, second = (train("ppo", env="release/Unseeded-v0", **sizes) for _ in range(2))
    xr.testing.assert_identical(first, second)
    assert (first.sizes["record"], first["task_steps"][-1]) == (10, 80)
    assert "optimiser.0.exp_avg" in final_state(first)
    assert "the sensor broke" in train("ppo", env="release/Faulty-v0", **sizes).attrs["failure"]


class Stop(Exception):
    pass


def stopped_then_resumed(train, name, path, monkeypatch, **changes):
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")

    def stop_once_saved(done):
        if any(path.glob("*.pickle")):
            raise Stop

    with pytest.raises(Stop):
        train(name, checkpoints=path, report=stop_once_saved, **changes)
    reports = []
    resumed = train(name, checkpoints=path, report=reports.append, **changes)
    assert reports[0] == pytest.approx(1 / changes["iterations"]), "the first was done already"
    assert sum(reports) == pytest.approx(1)
    return resumed


@pytest.mark.parametrize(
    ("name", "extra", "changes"),
    [
        ("classify", None, {"optimiser": "adam", "transform": "history", "samples": 8}),
        ("control", None, {"samples": 8, "evaluations": 8}),
        ("es", None, {"samples": 8, "evaluations": 8, "max_steps": 20}),
        pytest.param(
            "control",
            "mujoco",
            {"env": "Humanoid-v5", "samples": 2, "evaluations": 2},
            marks=pytest.mark.slow,
        ),
        pytest.param("backprop", "baselines", {}, marks=pytest.mark.slow),
    ],
)
def test_a_resumed_run_equals_an_unbroken_one(
    train, request, tmp_path, monkeypatch, name, extra, changes
):
    if extra:
        request.getfixturevalue(extra)
    changes = changes | {"iterations": 3}
    resumed = stopped_then_resumed(train, name, tmp_path, monkeypatch, **changes)
    xr.testing.assert_identical(resumed, train(name, **changes))


@pytest.mark.slow
def test_a_stopped_ppo_run_ends_as_an_unbroken_one(train, baselines, tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")
    sizes, reports = {"iterations": 3, "updates": 1, "environments": 2, "evaluations": 1}, []

    def stop_in_the_second_round(done):
        reports.append(done)
        if sum(reports) > 0.5:
            raise Stop

    with pytest.raises(Stop):
        train("ppo", checkpoints=tmp_path, report=stop_in_the_second_round, **sizes)
    xr.testing.assert_identical(train("ppo", checkpoints=tmp_path, **sizes), train("ppo", **sizes))


@pytest.mark.slow
def test_ppo_runs_on_humanoid(train, baselines, mujoco):
    sizes = {"iterations": 2, "updates": 1, "environments": 2, "evaluations": 1}
    data = train("ppo", env="Humanoid-v5", **sizes)
    assert list(data["steps_by_iteration"]) == [32, 64]
    assert (data["score_by_iteration"] > 0).all()


def test_a_damaged_checkpoint_starts_the_run_again(train, tmp_path, caplog, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")
    train("classify", iterations=2, checkpoints=tmp_path)
    (saved,) = tmp_path.glob("*.pickle")
    saved.write_bytes(saved.read_bytes()[:100])
    again = train("classify", iterations=2, checkpoints=tmp_path)
    xr.testing.assert_identical(again, train("classify", iterations=2))
    assert "damaged" in caplog.text


def test_humanoid_at_the_papers_scale_is_known_to_take_months(mujoco):
    control = MODEL.experiment("control")
    p = control.settle("working", "paper", {"env": "Humanoid-v5"})
    assert (p.samples, p.iterations) == (10_240, 2000)
    assert int(in_words(control.cost(p)).removesuffix(" days")) > 60


def test_divergence_is_a_failed_run(tmp_path):
    sizes = {"samples": 8, "iterations": 2, "evaluations": 8}
    result = run("stochastic_release.control", out=tmp_path, tau_m="1e-310 s", **sizes)
    assert result["status"] == "failed"
    assert "non-finite" in result["failure"].item()
    assert "score" not in result or np.isnan(result["score"])


@pytest.mark.parametrize(
    ("name", "changes", "remedy"),
    [
        ("ppo", {}, r'pip install "\.\[baselines\]"'),
        ("backprop", {}, r'pip install "\.\[baselines\]"'),
        ("control", {"env": "Humanoid-v5"}, r'pip install "\.\[mujoco\]"'),
        ("classify", {"dataset": "mnist"}, "rewardspikes data get mnist"),
        ("es", {"samples": 7}, "even number"),
    ],
)
def test_what_cannot_run_names_the_remedy(no_extras, tmp_path, name, changes, remedy):
    with pytest.raises(UserError, match=remedy):
        run(f"stochastic_release.{name}", out=tmp_path, **changes)
