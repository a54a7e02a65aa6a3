"""Every task through the one checker, the control, the decoders and the learning record."""

from dataclasses import dataclass, replace
from functools import partial

import gymnasium
import numpy as np
import pytest
from brian2 import Clock, Network, NeuronGroup, StateMonitor, linked_var, second
from scipy.stats import ks_2samp

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import Parameters, parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments import decoders
from rewardspikes.environments.catalogue import KNOWN_TASKS, make_task
from rewardspikes.environments.checker import check_task
from rewardspikes.environments.tasks import cart_pole, double_well
from rewardspikes.simulation import UserError, simulate
from rewardspikes.training import record
from rewardspikes.training.online import OnlineTraining, closed_loop

MAZE = "rewardspikes/TMaze-v0"
CART_POLES = "CartPole-v1", "rewardspikes/UprightCartPole-v0"
DRAW_NOTHING = {MAZE, double_well.ENV_ID, "rewardspikes/Oscillator-v0"}
SHORT = {double_well.ENV_ID: {"max_episode_steps": 70}}


@pytest.mark.parametrize(("twin", "seed"), [(True, 0), (True, 1), (False, 1)])
@pytest.mark.parametrize("env_id", KNOWN_TASKS)
def test_each_task_follows_gymnasium(env_id, twin, seed):
    trace = check_task(env_id, twin=twin, seed=seed, backend="numpy", **SHORT.get(env_id, {}))
    assert trace["restarted"].any() != KNOWN_TASKS[env_id].endless
    assert trace["terminated"].any() == (env_id in CART_POLES or env_id == MAZE)
    assert KNOWN_TASKS[env_id].fixed_length == (env_id not in CART_POLES)


@pytest.mark.parametrize("env_id", sorted(KNOWN_TASKS.keys() - DRAW_NOTHING))
def test_each_twin_draws_as_gymnasium_does(env_id):
    """The checker copies a twin's random numbers, so their distributions are compared here."""
    # Starts are drawn often in the shortest episodes. PuckWorld draws its goal for each seed.
    options = {} if KNOWN_TASKS[env_id].endless else {"max_episode_steps": 8}

    def build(twin):
        task = make_task(env_id, Clock(1 * second), twin=twin, **options)
        seen = StateMonitor(task.observation, "value", True, name="seen")
        return Network(task.objects, seen, StateMonitor(task.status, "reward", 0, name="paid"))

    def samples(twin):
        seeds, ticks = (range(48), 2) if not options else ([1], 900)
        data = simulate(
            partial(build, twin),
            ticks * second,
            seeds=seeds,
            same_network=True,
            backend="numpy" if options else None,
        )
        paid = data["paid_reward"].values[..., 8::9] if options else data["paid_reward"].values
        return [
            paid.ravel(),
            *(unit[:, ::9].ravel() for unit in data["seen_value"].values.swapaxes(0, 1)),
        ]

    for ours, theirs in zip(samples(True), samples(False), strict=True):
        assert ks_2samp(ours.round(5), theirs.round(5), method="asymp").pvalue > 1e-4


def test_each_seed_of_a_batch_gets_its_own_arm_of_the_maze():
    def build():
        task = make_task(MAZE, Clock(1 * second))
        return Network(task.objects)

    data = simulate(build, 9 * second, seeds=range(4), final=["task.reward"], same_network=True)
    assert data["task_reward"].values.ravel().tolist() == [1, 0, 1, 0]  # it always turns left


def test_a_twin_follows_a_changed_registration(monkeypatch):
    spec = gymnasium.spec("CartPole-v1")
    monkeypatch.setitem(gymnasium.registry, spec.id, replace(spec, max_episode_steps=3))
    assert check_task(spec.id, actions=[0] * 9, backend="numpy")["truncated"].sum() == 2


def test_a_twin_rounds_its_action_as_the_coupling_does():
    check_task(MAZE, actions=[1] * 14, backend="numpy", max_episode_steps=5, goal=12)
    for env_id in ("CartPole-v1", "rewardspikes/PuckWorld-v0", "rewardspikes/TMaze-v0"):
        check_task(env_id, actions=np.resize([0.7, 0.3, 1.2, -2, 9, 2.8, 0.6], 40), backend="numpy")


def test_the_checker_notices_a_wrong_twin(monkeypatch):
    monkeypatch.setitem(cart_pole.CONSTANTS, "gravity", 9.7)
    with pytest.raises(UserError, match=r"In tick \d, CartPole-v1 shows a network the observation"):
        check_task("CartPole-v1", actions=[0] * 9, backend="numpy")


def test_an_option_that_the_twin_lacks_brings_gymnasium():
    trace = check_task("CartPole-v1", actions=[0] * 20, backend="numpy", sutton_barto_reward=True)
    assert set(trace["reward"]) == {0, -1}


def test_the_shuffled_reward_keeps_the_distribution_and_loses_the_information():
    def build():
        task = make_task("rewardspikes/TMaze-v0", Clock(1 * second), shuffled=True)
        task.action.run_regularly("value = int(rand() < 0.5)")
        names = ["reward", "terminated", "truncated", "stepped"]
        true = StateMonitor(task.status, names, 0, name="true")
        return Network(task.objects, true, StateMonitor(task.feedback, names, 0, name="shown"))

    data = simulate(build, 20_000 * second, seeds=range(4))
    stepped = data["true_stepped"].values > 0
    true, shown = (data[f"{name}_reward"].values[stepped] for name in ("true", "shown"))
    assert set(shown) == {0, 1}
    assert shown.mean() == pytest.approx(true.mean(), rel=0.5)
    for lag in range(4):
        assert abs(np.corrcoef(np.roll(true, lag), shown)[0, 1]) < 0.03
    assert not data["shown_terminated"].any()
    np.testing.assert_array_equal(data["shown_truncated"], data["true_terminated"])


@pytest.mark.parametrize(
    ("env_id", "decode", "commands", "action"),
    [
        ("Acrobot-v1", decoders.decode_winner, [-3, -1, -1], 1),
        ("Acrobot-v1", lambda *a: decoders.decode_winner(*a, labels=[2, 1], least=0), [5, 1], 2),
        ("Acrobot-v1", lambda *a: decoders.decode_winner(*a, labels=[2, 1], least=0), [0, 0], 0),
        ("CartPole-v1", decoders.decode_sign, [0.1], 1),
        ("CartPole-v1", decoders.decode_sign, [0], 0),
        ("Pendulum-v1", lambda *a: decoders.decode_scaled(*a, gain=3), [0.5, 9], 1.5),
        ("Pendulum-v1", lambda *a: decoders.decode_range(*a, np.ones(1), 5), [0.5], 4),
    ],
)
def test_decoders(env_id, decode, commands, action):
    def build():
        task = make_task(env_id, Clock(1 * second), twin=False)
        source = NeuronGroup(len(commands), "y : 1", clock=task.clock)
        source.y = commands
        return Network(task.objects, source, decode(task, source, "y"))

    data = simulate(build, 1 * second, backend="numpy", final=["action.value"])
    assert data["action_value"].item() == action


class Counter:
    """Always takes the first action, and adds up what it is paid."""

    def accepts(self, spaces):
        pass

    def attach(self, task):
        group = NeuronGroup(1, "paid : 1\nr : 1 (linked)", clock=task.clock, name="counter")
        group.r = linked_var(task.feedback, "reward")
        group.run_regularly("paid += r")
        return [group]


@dataclass(frozen=True, eq=False)
class Settings(Parameters):
    env: str = parameter("", "", "ours")
    ticks: int = parameter(30, "", "ours")


def build(p):
    return closed_loop(Counter(), make_task(p.env, Clock(1 * second), **SHORT.get(p.env, {})))


def trained(*settings):
    training = OnlineTraining(
        build, lambda p: Counter(), lambda p: p.ticks * second, lambda p: ["counter.paid"]
    )
    return training([Trial(p, 0) for p in settings], Simulator("numpy", "double", lambda _: None))


def test_the_learning_record_counts_steps_and_not_resets():
    maze, short = trained(*(Settings("rewardspikes/TMaze-v0", ticks) for ticks in (30, 5)))
    assert maze["task_steps"].values.tolist() == [8, 16, 24]
    assert maze["episode_return"].values.tolist() == maze["terminated"].values.tolist() == [1] * 3
    assert maze["mean_return"] == 1
    assert (short["task_steps"].item(), short["terminated"].item()) == (4, 0)
    network = build(Settings("rewardspikes/TMaze-v0"))
    record.load_state(network, maze, "counter.paid")
    assert network["counter"].paid[0] == 3
    with pytest.raises(UserError, match="no final state"):
        record.final_state(maze.drop_vars("final_state"))


def test_the_learning_record_of_gapless_and_endless_tasks(monkeypatch):
    monkeypatch.setattr(record, "ENDLESS_STEPS", 20)
    well, puck = trained(
        Settings(double_well.ENV_ID, 140), Settings("rewardspikes/PuckWorld-v0", 45)
    )
    assert well["task_steps"].values.tolist() == [70, 140]
    assert not well["terminated"].any()
    env = double_well.DoubleWellEnv()
    env.reset(seed=0)
    expected = sum(env.step(np.zeros(1))[1] for _ in range(70))
    assert well["episode_return"][0] == pytest.approx(expected)
    assert puck["task_steps"].values.tolist() == [20, 40]


def test_very_many_episodes_are_binned():
    count = 2 * record.MAX_ROWS + 2
    data = record.learning_record(
        np.arange(count), 10 * np.arange(1, count + 1), np.arange(count) % 2
    )
    assert data["episode_return"].values[[0, 1, -1]].tolist() == [1, 4, count - 2]
    assert data["task_steps"].values[[0, -1]].tolist() == [30, 10 * count]
    assert data["episodes_so_far"].values[[0, -1]].tolist() == [3, count]
    assert data["terminated"].values[:2] == pytest.approx([1 / 3, 2 / 3])
