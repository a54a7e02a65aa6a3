import gymnasium
import numpy as np
import pytest
from brian2 import Clock, Network, StateMonitor, TimedArray, ms
from gymnasium.utils.env_checker import check_env
from scipy.integrate import solve_ivp

from rewardspikes.environments.tasks import double_well as well
from rewardspikes.environments.tasks.double_well import double_well_twin
from rewardspikes.simulation import simulate


@pytest.mark.filterwarnings("ignore:.*(infinity|symmetric and normalized)")
def test_passes_gymnasiums_checker():
    check_env(gymnasium.make(well.ENV_ID, render_mode="rgb_array").unwrapped)


def test_rendering_shows_where_the_mass_is():
    env = gymnasium.make(well.ENV_ID, render_mode="rgb_array")
    centres = []
    for x in (-1, 0, 0.5):
        env.reset(options={"start": (x, 0)})
        frame = env.render()
        centres.append(np.nonzero((frame == (1, 115, 178)).all(axis=-1))[1].mean() / frame.shape[1])
    np.testing.assert_allclose(centres, 0.5 + np.array([-1, 0, 0.5]) / 3.8, atol=0.005)


def follow(start, force, steps):
    env = well.DoubleWellEnv()
    env.reset(options={"start": start})
    return [env.step(np.array([force])) for _ in range(steps)]


def test_follows_the_papers_differential_equation():
    exact = solve_ivp(
        lambda t, s: [s[1], (-0.5 * s[1] + s[0] - s[0] ** 3 + 0.2) / 0.3],
        (0, 2),
        [0.5, -0.35],
        rtol=1e-9,
    )
    np.testing.assert_allclose(follow((0.5, -0.35), 0.2, 2000)[-1][0], exact.y[:, -1], atol=2e-3)


@pytest.mark.parametrize(("force", "side"), [(0.3, -1), (0.39, 1)])
def test_a_well_holds_forces_below_its_steepest_slope(force, side):
    assert np.sign(follow((-1, 0), force, 40_000)[-1][0][0]) == side


def test_rest_on_the_hump_scores_exactly_one():
    _, reward, _, _, info = follow((0, 0), 0, 100)[-1]
    assert (reward, info) == (1, {"score": 1, "in_goal": 1})


def test_is_truncated_after_45_s_and_never_terminates():
    env = gymnasium.make(well.ENV_ID)
    env.reset(seed=0)
    ends = [env.step(np.zeros(1))[2:4] for _ in range(45_000)]
    assert set(ends[:-1]) == {(False, False)}
    assert ends[-1] == (False, True)


@pytest.mark.parametrize(
    ("backend", "shape"),
    [("lanes", "gaussian"), ("numpy", "gaussian"), ("numpy", "exponential"), ("numpy", "mean")],
)
def test_twin_equals_the_environment_step_by_step(backend, shape):
    options = {"reward_width": 0.2, "reward_v_width": 0.7, "score_v_width": 2}
    options |= {"reward_shape": shape, "score_shape": shape}
    steps, episodes = 40, 27  # past the last of the 25 starts
    forces = np.random.default_rng(0).normal(0, 60, steps * episodes)

    def build():
        task = double_well_twin(Clock(1 * ms), steps * ms, **options)
        task.action.namespace["force"] = TimedArray(forces, dt=1 * ms)
        task.action.run_regularly("value = force(t)")
        after = StateMonitor(
            task.status, ["x", "v", "reward", "score", "in_goal"], 0, when="after_end", name="after"
        )
        return Network(
            task.objects, after, StateMonitor(task.observation, "value", True, name="seen")
        )

    env, rows, seen = gymnasium.make(well.ENV_ID, **options), [], []
    for episode, pushes in enumerate(forces.reshape(episodes, steps)):
        observation, _ = env.reset(seed=None if episode else 0)
        for push in pushes:
            seen.append(observation)
            observation, reward, _, _, info = env.step(np.array([push]))
            rows.append([*observation, reward, info["score"], info["in_goal"]])
    twin = simulate(build, len(forces) * ms, backend=backend).isel(seed=0)
    ours = [twin[f"after_{name}"][0] for name in ("x", "v", "reward", "score", "in_goal")]
    np.testing.assert_allclose(np.transpose(ours), rows, atol=1e-12)
    np.testing.assert_allclose(twin["seen_value"].T, seen, atol=1e-12)
