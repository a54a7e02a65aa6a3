"""Both learners as agents: the control, the learning record, and loading and freezing."""

from dataclasses import replace

import numpy as np
import pytest
from brian2 import Clock, ms, prefs

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.catalogue import make_task
from rewardspikes.models.spiking_q import equations
from rewardspikes.models.spiking_q.agent import SCHEDULE, SpikingAgent, TabularAgent, agent_for
from rewardspikes.models.spiking_q.experiments.train import TRAIN
from rewardspikes.models.spiking_q.network import build
from rewardspikes.models.spiking_q.parameters import QParameters
from rewardspikes.models.spiking_q.timing import STEP
from rewardspikes.simulation import UserError
from rewardspikes.simulation.job import Copy
from rewardspikes.training.online import closed_loop
from rewardspikes.training.record import final_state

LEARNERS = ("spiking", "tabular")


@pytest.fixture
def without_compiling(monkeypatch):
    monkeypatch.setitem(prefs, "codegen.target", "numpy")


def simulator():
    return Simulator("lanes", "double", lambda done: None)


def train(p, seeds=(0,)):
    return TRAIN.simulate([Trial(p, seed) for seed in seeds], simulator())


@pytest.mark.parametrize("learner", LEARNERS)
def test_nothing_is_learnt_from_a_shuffled_reward(learner):
    p = QParameters(learner=learner, episodes=60)
    assert np.median([data["score"] for data in train(p, range(4))]) > 100
    for data in train(replace(p, shuffled=True), range(4)):
        assert data["score"] < 25  # random pushes score about 21
        assert data["terminated"].all()


def test_the_learning_record_counts_pushes_and_only_the_runs_episodes():
    (data,) = train(QParameters(episodes=12))
    steps = data["steps_by_episode"].values
    assert list(data["task_steps"]) == list(np.cumsum(steps))
    assert list(data["episode_return"]) == list(steps)
    assert list(data["terminated"]) == list(steps - data["score_by_episode"].values)
    assert final_state(data)["agent.played"] == 12


@pytest.mark.parametrize("learner", LEARNERS)
@pytest.mark.parametrize("dropped", [[], ["final_state"]], ids=["now", "as stored by 0.1.0"])
def test_a_loaded_agent_goes_on_unless_it_is_frozen(learner, dropped):
    p = QParameters(learner=learner, episodes=3, only_changes=False, degrees=False)
    (data,) = train(p)

    def go_on(frozen):
        def network():
            built = build(p)
            agent_for(p).load(built, data.drop_vars(dropped))
            if frozen:
                agent_for(p).freeze(built)
            return built

        final = ["counters.Q", "agent.played"]
        return simulator().run([Copy(network, 1)], p.most_steps * STEP, final)[0]

    frozen, free, learnt = go_on(True), go_on(False), data["Q"].values.ravel()
    assert np.ptp(learnt) > 0
    assert (frozen["counters_Q"] == learnt).all()
    assert (free["counters_Q"] != learnt).any()
    assert free["agent_played"] == 6


def test_the_trace_decides_which_counters_are_eligible(monkeypatch):
    weaker = equations.COUNTER.replace("-(t - t_e)/tau_etw", "-1 - (t - t_e)/tau_etw")
    monkeypatch.setattr(equations, "COUNTER", weaker)
    (data,) = train(QParameters(episodes=3))
    assert (data["Q"] == 8).all()


def test_the_schedule_names_only_objects_that_exist(without_compiling):
    networks = [build(QParameters(learner=learner)) for learner in LEARNERS]
    assert SCHEDULE.keys() <= {part.name for net in networks for part in net.sorted_objects}


def test_an_agent_bins_any_task_or_says_why_not(without_compiling):
    p = QParameters()
    lake = make_task("FrozenLake-v1", Clock(1 * ms))
    assert len(closed_loop(TabularAgent(p), lake)["states"]) == 17
    with pytest.raises(UserError, match="clock has a step of 20"):
        closed_loop(SpikingAgent(p), lake)
    with pytest.raises(UserError, match="for 4 numbers and 2 actions"):
        agent_for(p).accepts(lake.spaces)
