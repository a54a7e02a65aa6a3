"""Tasks as users write them: unseeded, old-fashioned, or faulty."""

import itertools
import logging
import random
import threading
import time

import gymnasium
import numpy as np
import pytest
from brian2 import Clock, Network, StateMonitor, ms
from commands import Killed
from gymnasium.spaces import Box, Discrete

from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments import watchdog
from rewardspikes.environments.checker import check_task
from rewardspikes.environments.coupling import coupled_task
from rewardspikes.simulation import UserError, simulate
from rewardspikes.simulation.job import Copy

MODULE_GENERATOR = np.random.default_rng()
NUMBERS = itertools.count()


class Plain(gymnasium.Env):
    observation_space = Box(0, 9, (1,), np.float64)
    action_space = Discrete(4)
    steps = 0

    def show(self):
        return np.ones(1)

    def reset(self, *, seed=None, options=None):
        self.own_seed = getattr(self, "own_seed", seed)
        return self.show(), {}

    def step(self, action):
        self.steps += 1
        self.action = action
        return self.show(), 1.0, False, False, {}


def registered(kind=Plain, kwargs=None, **members):
    """Classes made here are importable, and so can be pickled."""
    name = f"Users{next(NUMBERS)}"
    globals()[name] = type(name, (kind,), members | {"__module__": __name__})
    gymnasium.register(f"{name}-v0", globals()[name], max_episode_steps=3, kwargs=kwargs or {})
    return f"{name}-v0"


def network(env_id, action=0.0):
    task = coupled_task(env_id, Clock(1 * ms))
    task.action.value = action
    return Network(task.objects, StateMonitor(task.observation, "value", 0, name="seen"))


def play(env_id, seeds, backend="lanes", action=0.0):
    return simulate(lambda: network(env_id, action), 8 * ms, seeds=seeds, backend=backend)


def seen(env_id, seeds, **options):
    return play(env_id, seeds, **options)["seen_value"].values[-1, 0].tolist()


class OwnGenerator(Plain):
    def __init__(self):
        self.generator = np.random.default_rng()

    def show(self):
        return self.generator.random(1)


class OldSeed(Plain):
    def seed(self, seed):
        self.generator = np.random.RandomState(seed)

    def reset(self):
        return self.show(), {}

    def show(self):
        return self.generator.rand(1)


class DrawsWhenMade(Plain):
    def __init__(self):
        self.level = np.random.rand(1) + MODULE_GENERATOR.random()

    def show(self):
        return self.level


UNSEEDED = {
    "numpy": registered(show=lambda self: abs(np.random.randn(1))),
    "python": registered(show=lambda self: [random.random()]),
    "module": registered(show=lambda self: MODULE_GENERATOR.random(1)),
    "class": registered(ours=random.Random(), show=lambda self: [self.ours.random()]),
    "space": registered(show=lambda self: self.observation_space.sample()),
    "np_random": registered(show=lambda self: self.np_random.random(1)),
    "instance": registered(OwnGenerator),
    "old_seed": registered(OldSeed),
    "constructor": registered(DrawsWhenMade),
}


@pytest.mark.parametrize("source", UNSEEDED)
def test_a_seed_repeats_alone_and_batched_whatever_it_draws_from(source):
    env_id = UNSEEDED[source]
    alone = seen(env_id, [5])
    assert alone == seen(env_id, [4, 5]) == seen(env_id, [5], backend="numpy")
    assert alone != seen(env_id, [6])
    assert len(set(alone)) == (1 if source == "constructor" else 8)


def test_a_task_leaves_the_callers_generators_alone():
    before = MODULE_GENERATOR.bit_generator.state
    seen(UNSEEDED["module"], [1])
    assert MODULE_GENERATOR.bit_generator.state == before


@pytest.mark.parametrize("source", ["numpy", "python", "module", "old_seed"])
def test_such_a_task_resumes_with_the_same_numbers(source, tmp_path, monkeypatch):
    def run(report, folder=None):
        simulator = Simulator("numpy", "double", report, folder)
        return simulator.run([Copy(lambda: network(UNSEEDED[source]), 1)], 600 * ms)[0]

    reports = []

    def stop_at_second(done):
        reports.append(done)
        if len(reports) == 2:
            raise Killed

    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")
    with pytest.raises(Killed):
        run(stop_at_second, tmp_path)
    assert any(tmp_path.iterdir())
    resumed, whole = run(reports.append, tmp_path), run(lambda done: None)
    np.testing.assert_array_equal(resumed["seen_value"], whole["seen_value"])


def test_the_checker_notices_a_task_that_cannot_repeat():
    env_id = registered(show=lambda self: [time.perf_counter() * 1e4 % 1])
    with pytest.raises(UserError, match="does not repeat for a seed"):
        check_task(env_id, actions=[0] * 5, backend="numpy")


def test_the_checker_notices_copies_that_share_their_state():
    shared = {}

    def show(self):
        if not self.steps:
            shared["seed"] = self.own_seed
        return [shared["seed"]]

    with pytest.raises(UserError, match="does not repeat for a seed"):
        check_task(registered(show=show), actions=[0] * 5, backend="lanes")


def unlucky(fault):
    def show(self):
        return fault() if self.own_seed == 1 and self.steps == 4 else np.full(1, self.steps)

    return registered(show=show)


def blow_up():
    raise RuntimeError("the physics\nblew up")


@pytest.mark.parametrize("backend", ["lanes", "numpy"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (blow_up, "RuntimeError: the physics blew up (test_users_tasks.py, line"),
        (lambda: [np.nan], "observation turned non-finite after 4 steps"),
        (lambda: [1, 2], "of shape (2,)"),
        (lambda: time.sleep(60), "stalled: step() did not return within 0.5 s"),
    ],
)
def test_a_fault_fails_its_own_seed_only(fault, cause, backend, monkeypatch):
    monkeypatch.setenv(watchdog.SETTING, "0.5" if "stalled" in cause else "60")
    data = play(unlucky(fault), range(3), backend)
    first, failed, last = data["failure"].values
    assert cause in failed
    assert first == last == ""
    assert data["seen_value"].values[2, 0].tolist() == [0, 1, 2, 3, 3, 4, 5, 6]


def needs_argument(self, size):
    pass


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"step": lambda self, a: ([1], 0, False, {})}, "returns 4 values, as in the old Gym"),
        ({"step": lambda self, a: ([1], None, False, False, {}, 0)}, "returns 6 values"),
        ({"step": lambda self, a: ([1], [1, 2], False, False, {})}, "one number as its reward"),
        ({"reset": lambda self, **_: np.ones(1)}, "return observation, {}"),
        ({"show": lambda self: np.ones(2)}, r"shape \(2,\), but its observation_space is Box"),
        ({"show": lambda self: {"x": 1}}, "of type dict"),
        ({"show": lambda self: None}, "of type NoneType"),
        ({"show": lambda self: 3, "observation_space": Discrete(3)}, "observation of 3, but"),
        ({"show": lambda self: 0.5, "observation_space": Discrete(3)}, "observation of 0.5"),
        ({"__init__": needs_argument}, "argument: 'size'. Give the constructor its arguments"),
        ({"__init__": lambda self: {}["x"]}, "it raised KeyError: 'x'"),
        ({"action_space": None}, "has no action_space"),
        ({"kwargs": {"lock": threading.Lock()}}, "Make that object in the constructor"),
    ],
)
def test_what_is_wrong_for_every_seed_gets_one_message(members, message):
    with pytest.raises(UserError, match=message):
        play(registered(**members), [0], "numpy")


def test_an_observation_beyond_its_bounds_is_reported_once(caplog):
    with caplog.at_level(logging.WARNING):
        assert seen(registered(show=lambda self: [10]), range(2)) == [10] * 8
    assert caplog.text.count("outside its observation_space") == 1


@pytest.mark.parametrize("space", [Discrete(4), Box(0, 3, (1,), np.int64)], ids=str)
@pytest.mark.parametrize(("sent", "taken"), [(0.9999, 1), (2.4, 2), (7, 3), (-1, 0)])
def test_whole_actions_are_rounded(space, sent, taken):
    env_id = registered(action_space=space, show=lambda self: np.ravel(getattr(self, "action", 9)))
    assert seen(env_id, [0], action=sent)[1] == taken


def test_a_task_that_cannot_be_pickled_runs_on_and_says_so(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")
    env_id = registered(__init__=lambda self: setattr(self, "lock", threading.Lock()))
    simulator = Simulator("numpy", "double", lambda done: None, tmp_path)
    (recording,) = simulator.run([Copy(lambda: network(env_id), 0)], 600 * ms)
    assert recording["seen_value"].sum() == 600
    assert caplog.text.count(f"The task {env_id} cannot be pickled") == 1
