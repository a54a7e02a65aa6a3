import gymnasium
import numpy as np
import pytest
from brian2 import Clock, Network, StateMonitor, ms, prefs, seed

from rewardspikes.environments.coupling import coupled_task
from rewardspikes.environments.spaces import spaces_of
from rewardspikes.simulation import UserError, simulate

POLICIES = {
    "CartPole-v1": ("int(t_in_timesteps % 5 > 0)", lambda tick: int(tick % 5 > 0)),
    "Pendulum-v1": (
        "3*sin(t/ms)",
        lambda tick: np.clip([3 * np.sin(tick)], -2, 2).astype(np.float32),
    ),
    "FrozenLake-v1": ("1 + t_in_timesteps % 2", lambda tick: 1 + tick % 2),
}
STATUS = ["reward", "terminated", "truncated", "restarted"]


def coupled(env_id):
    task = coupled_task(env_id, Clock(1 * ms), max_episode_steps=14)
    task.action.run_regularly(f"value = {POLICIES[env_id][0]}")
    monitors = (
        StateMonitor(task.status, STATUS, 0, name="s"),
        StateMonitor(task.observation, "value", True, name="o"),
    )
    return Network(task.objects, monitors)


def by_hand(env_id, seed, ticks):
    env = gymnasium.make(env_id, max_episode_steps=14)
    rows, over = [[*np.ravel(env.reset(seed=seed)[0]), 0, 0, 0, 0]], False
    for tick in range(ticks - 1):
        step = (
            (env.reset()[0], 0, False, False) if over else env.step(POLICIES[env_id][1](tick))[:4]
        )
        rows.append([*np.ravel(step[0]), *step[1:], over])
        over = step[2] or step[3]
    return np.array(rows, float)


@pytest.mark.parametrize("backend", ["numpy", "lanes"])
@pytest.mark.parametrize("env_id", POLICIES)
def test_each_seed_meets_its_own_environment_with_both_kinds_of_end(env_id, backend):
    data = simulate(lambda: coupled(env_id), 150 * ms, seeds=[4, 0, 9], backend=backend)
    for one in data.seed.values:
        own = data.sel(seed=one)
        seen = np.vstack([own["o_value"], *(own[f"s_{name}"] for name in STATUS)]).T
        np.testing.assert_allclose(seen, by_hand(env_id, int(one), 150), atol=1e-6)
    assert data["s_truncated"].any()
    assert bool(data["s_terminated"].any()) == (env_id != "Pendulum-v1")


def test_works_under_a_plain_network_run(monkeypatch):
    monkeypatch.setitem(prefs, "codegen.target", "numpy")
    seed(1)
    network = coupled("Pendulum-v1")
    network.run(16 * ms, namespace={})
    assert list(np.flatnonzero(network["s"].truncated[0])) == [14]


@pytest.mark.parametrize(
    ("env_id", "message"),
    [
        ("Pendulum-v7", "Did you mean 'Pendulum-v1'"),
        ("Pendlum-v1", "Did you mean 'Pendulum-v1'"),
        ("no_such_module:Mine-v0", "No module named 'no_such_module'"),
        ("json:Mine-v0", "gymnasium.register"),
    ],
)
def test_unknown_tasks_are_explained(env_id, message):
    with pytest.raises(UserError, match=message):
        spaces_of(env_id)


def test_spaces_that_do_not_fit_are_told_what_does():
    with pytest.raises(UserError, match=r"Tuple.*Box or Discrete"):
        coupled_task("Blackjack-v1", Clock(1 * ms))
