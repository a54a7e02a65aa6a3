"""The experiment `train`: a learner plays episode after episode, and only Q carries over."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import Experiment, Goal, Trial, copies_of
from rewardspikes.models.spiking_q.agent import LEARNT, agent_for
from rewardspikes.models.spiking_q.network import build
from rewardspikes.models.spiking_q.parameters import CART_POLES, READINGS, QParameters, is_cart_pole
from rewardspikes.models.spiking_q.timing import STEP
from rewardspikes.models.spiking_q.tracing import traced_spikes
from rewardspikes.simulation.api import MAX_SEED
from rewardspikes.simulation.job import Copy
from rewardspikes.simulation.recordings import Recording, measured
from rewardspikes.training.online import OnlineTraining, lengthened

SCORED_EPISODES = 20


def _copies(trials: Sequence[Trial[QParameters]]) -> list[Copy]:
    return copies_of(build, [replace(trial, seed=_own_seed(trial)) for trial in trials])


def _own_seed(trial: Trial[QParameters]) -> int:
    """Gives each learner draws of its own, since Tables 3 and 4 assume independent groups."""
    p = trial.parameters
    learner = p.bits if p.learner == "spiking" else 0
    return (trial.seed + (learner - 3) * 2**28) % (MAX_SEED + 1)


def _measure(trial: Trial[QParameters], recording: Recording) -> xr.Dataset:
    p, scores = trial.parameters, recording["episodes_score"]
    change = recording["counters_Q"] - recording["counters_Q_before"]
    data = xr.Dataset(
        {
            "score": measured((), scores[-SCORED_EPISODES:].mean()),
            "last_change": measured((), np.abs(change).max()),
            "score_by_episode": measured("episode", scores),
            "steps_by_episode": measured("episode", recording["episodes_steps"]),
            "Q": measured(("state", "action"), recording["counters_Q"].reshape(p.coding.shape)),
        },
        {"episode": np.arange(1, len(scores) + 1)},
    )
    return data.assign(_trace(p, recording).data_vars) if p.traced else data


def _trace(p: QParameters, recording: Recording) -> xr.Dataset:
    """The traced episodes' spikes and steps. A step's Q is that after its learning window."""
    episodes = recording["steps_episode"][0] - recording["steps_episode"][0, 0] + 1
    shown = np.isin(episodes, p.traced)
    after = np.vstack([recording["table_Q"].T[1:], recording["counters_Q"]])
    return traced_spikes(recording).assign(
        step_t=measured("step", recording["steps_time"][shown], "s"),
        step_episode=measured("step", episodes[shown]),
        step_learning=measured("step", recording["steps_learning"][0, shown]),
        step_Q=measured(("step", "state", "action"), after[shown].reshape(-1, *p.coding.shape)),
    )


def _lengthened(p: QParameters, length: str, earlier: float) -> QParameters:
    """The parameters of a continued run, in which `traced` counts the new part's episodes."""
    traced = tuple(episode + earlier for episode in p.traced)
    return replace(lengthened(p, length, earlier), traced=traced)


def _end(p: QParameters, recording: Recording) -> tuple[float, float]:
    last = p.episodes - 1
    return recording["recorded_t"][last] + float(STEP), recording["recorded_task_steps"][last]


def _shape(p: QParameters) -> Hashable:
    circuit = p.circuit_shape if p.learner == "spiking" else None
    return circuit, p.most_steps, p.coding.edges, bool(p.traced), p.task.shape


def _cost(p: QParameters) -> float:
    ticks = float(STEP / p.timing.dt) if p.learner == "spiking" else 1
    microseconds = ticks * (0.25 + 0.005 * p.coding.n_states * p.coding.n_actions)
    return 1.5 + 1e-6 * (microseconds + (250 if p.env else 0)) * p.most_steps


train = OnlineTraining(
    build=build,
    agent=agent_for,
    duration=lambda p: p.most_steps * STEP,
    state=lambda p: LEARNT,
    final=lambda p: ["counters.Q_before"],
    measure=_measure,
    until="agent.done",
    episodes=lambda p: p.episodes,
    copies=_copies,
    length="episodes",
    lengthen=_lengthened,
    end=_end,
)

TRAIN = Experiment(
    summary="Train a learner; its score is the mean of the last 20 episodes.",
    parameters=QParameters,
    metrics=("score", "last_change", "mean_return"),
    simulate=train,
    shape=_shape,
    cost=_cost,
    readings=READINGS,
    twins=CART_POLES,
    goal=Goal("score", above=194.99),  # CartPole counts as solved from 195
    bounds=lambda p: {"score": (0, p.max_steps)} if is_cart_pole(p.env) else {},
    relative_cost={"cython": 200, "numpy": 2000},
)
