"""The experiment `train`: a learner plays episode after episode, and only Q carries over."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ...environments import cart_pole_twin, upright_cart_pole
from ...experiments.definition.experiment import Experiment, Goal, Simulator, Trial, copies_of
from ...experiments.definition.results import measured
from ...simulation.api import MAX_SEED
from ...simulation.recordings import Recording
from . import equations
from .circuit import traced_spikes
from .network import build
from .parameters import READINGS, QParameters
from .timing import STEP, timing

SCORED_EPISODES = 20


def train(trials: Sequence[Trial[QParameters]], simulator: Simulator) -> list[xr.Dataset]:
    duration = trials[0].parameters.most_steps * STEP
    final = ["counters.Q", "counters.Q_before"]
    seeded = [replace(trial, seed=_own_seed(trial)) for trial in trials]
    recordings = simulator.run(copies_of(build, seeded), duration, final, until="agent.done")
    return [_result(t.parameters, r) for t, r in zip(trials, recordings, strict=True)]


def _own_seed(trial: Trial[QParameters]) -> int:
    """Gives each learner draws of its own, since Tables 3 and 4 assume independent groups."""
    p = trial.parameters
    learner = p.bits if p.learner == "spiking" else 0
    return (trial.seed + (learner - 3) * 2**28) % (MAX_SEED + 1)


def _result(p: QParameters, recording: Recording) -> xr.Dataset:
    shape, scores = (p.coding.n_states, p.coding.n_actions), recording["episodes_score"]
    change = recording["counters_Q"] - recording["counters_Q_before"]
    data = xr.Dataset(
        {
            "score": measured((), scores[-SCORED_EPISODES:].mean()),
            "last_change": measured((), np.abs(change).max()),
            "score_by_episode": measured("episode", scores),
            "steps_by_episode": measured("episode", recording["episodes_steps"]),
            "Q": measured(("state", "action"), recording["counters_Q"].reshape(shape)),
        },
        {"episode": np.arange(1, len(scores) + 1)},
        {"failure": recording.failure},
    )
    return data.assign(_trace(recording, shape).data_vars) if p.traced else data


def _trace(recording: Recording, shape: tuple[int, int]) -> xr.Dataset:
    """The traced episodes' spikes and steps. A step's Q is that after its learning window."""
    shown = recording["steps_shown"][0] > 0
    after = np.vstack([recording["table_Q"].T[1:], recording["counters_Q"]])
    return traced_spikes(recording).assign(
        step_t=measured("step", recording["steps_time"][shown], "s"),
        step_episode=measured("step", recording["steps_episode"][0, shown]),
        step_learning=measured("step", recording["steps_learning"][0, shown]),
        step_Q=measured(("step", "state", "action"), after[shown].reshape(-1, *shape)),
    )


def _shape(p: QParameters) -> Hashable:
    # A Gymnasium task is made once for a batch, with these.
    task = (p.env, p.step_limit, p.start_angle) if p.env else None
    circuit = p.bits if p.learner == "spiking" else None
    return circuit, p.most_steps, p.coding.edges, bool(p.traced), task


def _cost(p: QParameters) -> float:
    ticks = float(STEP / timing(p.bits).dt) if p.learner == "spiking" else 1
    microseconds = ticks * (0.25 + 0.005 * p.coding.n_states * p.coding.n_actions)
    return 1.5 + 1e-6 * (microseconds + 250 * bool(p.env)) * p.most_steps


TRAIN = Experiment(
    summary="Train a learner; its score is the mean of the last 20 episodes.",
    parameters=QParameters,
    simulate=train,
    shape=_shape,
    cost=_cost,
    equations=equations.BY_HEADING,
    readings=READINGS,
    twins=(cart_pole_twin.ENV_ID, upright_cart_pole.ENV_ID),
    goal=Goal("score", above=194.99),  # CartPole counts as solved from 195
    relative_cost={"cython": 200, "numpy": 2000},
)
