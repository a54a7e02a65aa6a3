"""The experiment `puckworld`: spiking neurons with dynamic synapses play a game (Fig. 11)."""

from collections.abc import Hashable
from functools import partial

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import Experiment, Goal, Trial
from rewardspikes.environments.tasks import puck_world as world
from rewardspikes.models.dynamic_synapse.agent import player_for
from rewardspikes.models.dynamic_synapse.experiments import runs
from rewardspikes.models.dynamic_synapse.network import build
from rewardspikes.models.dynamic_synapse.parameters import (
    CODE,
    FRAME,
    HOUR,
    PRINTED,
    PuckParameters,
)
from rewardspikes.models.dynamic_synapse.tree import start_values
from rewardspikes.simulation.recordings import Recording
from rewardspikes.training.online import OnlineTraining

DT = FRAME


def _start(p: PuckParameters, generator: np.random.Generator) -> runs.Start:
    return {"tree": start_values(p, p.wiring.n_synapses, generator, p.wiring.n_dendrites)}


def _measure(trial: Trial[PuckParameters], recording: Recording) -> xr.Dataset:
    p = trial.parameters

    def gained(name: str) -> np.ndarray:
        """The variable's increase since the previous sample. The first value repeats the second."""
        sums = np.diff(recording[f"so_far_total_{name}"][0])
        return np.r_[sums[0], sums]

    # A frame that only resets the task counts in no mean. A sample with no other frame gives 0.
    frames = float(DT / p.sample_dt)
    played = np.maximum(gained("stepped") / round(1 / frames), np.finfo(float).tiny)
    metrics = {}
    for name in ("reward", *p.task.measures):
        for metric, which in ((name, -1), (f"first_{name}", 0)):
            mean = runs.tenth(gained(name) * frames, which).mean()
            metrics[metric] = mean / runs.tenth(played, which).mean(), "1"
    if not p.task.measures:
        for metric, name in (("terminations", "terminated"), ("truncations", "truncated")):
            metrics[metric] = recording[f"so_far_total_{name}"][0, -1], "1"
    centres = recording["samples_w_c"].mean(axis=0)
    metrics["drift"] = centres[-1] - centres[len(centres) // 2], "1"
    traces = {
        "R": (recording["so_far_reward"][0], "1"),
        "I_adapt": (recording["critique_I_adapt"][0], "1"),
        "mean_R": (gained("reward") * frames / played, "1"),
    }
    return runs.dataset(p, recording, metrics, traces)


def _shape(p: PuckParameters) -> Hashable:
    return runs.shape_of(p, p.control, p.step_modulator, p.sees_far_chaser, p.task.shape)


def _cost(p: PuckParameters) -> float:
    return runs.cost_of(p, DT, p.wiring.n_dendrites * p.wiring.n_synapses, 200 if p.env else 0.6)


def _metrics(p: PuckParameters) -> list[str]:
    means = "reward", *p.task.measures
    counts = [] if p.task.measures else ["terminations", "truncations"]
    return [*means, *(f"first_{name}" for name in means), *counts, "drift", "mean_return"]


PUCKWORLD = Experiment(
    summary="Four neurons learn PuckWorld: the mean reward, and the share of frames in the "
    "chaser's range, in the last and the first tenth.",
    parameters=PuckParameters,
    metrics=_metrics,
    simulate=OnlineTraining(
        build=build,
        agent=player_for,
        duration=lambda p: p.duration,
        state=lambda p: player_for(p).learnt,
        measure=_measure,
        copies=partial(runs.started_copies, build, _start),
        length="duration",
    ),
    goal=Goal("reward"),
    shape=_shape,
    cost=_cost,
    readings={
        "printed": PRINTED | {"k_mI": 1, "control_k_wc": 0.4},
        "code": CODE
        | {"goal_scale": 1, "punishment_scale": 1}
        | dict.fromkeys(("lobe_ratio", "step_modulator", "sees_far_chaser"), True),
        "calibrated": {"lobe_ratio": True, "k_wc": 0},
    },
    scales={"quick": {"duration": 2 * HOUR}},
    twins=(world.ENV_ID,),
)
