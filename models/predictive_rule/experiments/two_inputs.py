"""The experiment `two_inputs`: one cell, and two inputs in a fixed order (Saponati & Vinck)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network, NeuronGroup, Quantity, linked_var, ms, second

from rewardspikes.definition.experiment import Experiment, Goal, Trial, copies_of
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.models.predictive_rule import equations as eq
from rewardspikes.models.predictive_rule.layer import PredictiveLayer
from rewardspikes.models.predictive_rule.network import (
    WEIGHTS,
    between_trials,
    by_trial,
    network_of,
)
from rewardspikes.models.predictive_rule.parameters import LOCAL, PRINTED, RewardedParameters
from rewardspikes.simulation.recordings import Recording, measured

_FINAL = WEIGHTS, "layer_cells.first_spike", "layer_cells.spikes", "teacher.loss"


@dataclass(frozen=True, eq=False)
class TwoInputParameters(RewardedParameters):
    epochs: int = parameter(
        300,
        "Learning trials, each followed by a test",
        "authors' code",
        at_least=1,
        at_most=100_000,
    )
    t1: Quantity = parameter(4 * ms, "Spike time of input 1", "authors' code", at_least=0)
    t2: Quantity = parameter(8 * ms, "Spike time of input 2", "authors' code", at_least=0)
    reward_onset: Quantity = parameter(0 * ms, "When the reward starts", "ours", at_least=0)
    reward_duration: Quantity = parameter(
        0 * ms,
        "How long it lasts; 0 is to the end of the trial",
        "ours",
        at_least=0,
        at_most=1000 * second,
    )

    def check(self) -> None:
        super().check()
        for name in ("t1", "t2", "reward_onset"):
            self.check_within_trial(name, getattr(self, name))
        self.check_on_grid("t1", "t2", "reward_onset", "reward_duration")
        if self.mu:
            self.check_table(2)


def build(parameters: TwoInputParameters | None = None) -> Network:
    p = parameters or TwoInputParameters()
    sums = {"squared_error": "eps**2"} | ({"squared_trace": "q**2"} if p.mu else {})
    layer = PredictiveLayer(2, 1, p, sums=sums)
    start = p.steps(p.reward_onset)
    stop = start + (p.steps(p.reward_duration) or p.steps(p.trial))
    common = layer.group_options(
        reward=p.given_reward, reward_start=start, reward_stop=stop, mu=p.mu
    )
    stimulus: Any = NeuronGroup(
        2, eq.TIMED_INPUT, threshold=eq.TIMED_INPUT_FIRES, reset="", name="stimulus", **common
    )
    stimulus.due = p.steps(p.t1), p.steps(p.t2)
    layer.listen(stimulus)
    model, loss = eq.PAIR_TEACHER, eq.LOSS
    linked, sampled = ["R", "is_target", *sums], ["loss"]
    if p.mu:
        model += eq.FULL_TEACHER
        loss += eq.FULL_LOSS
        linked.append("Gamma")
        sampled.append("full_loss")
    teacher: Any = NeuronGroup(1, model, name="teacher", **common)
    for name in linked:
        setattr(teacher, name, linked_var(layer.cells, name))
    teacher.run_regularly(eq.TEACH_PAIR, name="teach")
    teacher.run_regularly(loss, name="add_loss")
    monitors = (
        between_trials(layer.trial_clock, layer.synapses, "w"),
        between_trials(layer.trial_clock, layer.cells, "first_spike", "spikes"),
        between_trials(layer.trial_clock, teacher, *sampled),
    )
    return network_of(layer, stimulus, teacher, *monitors)


def two_inputs(
    trials: Sequence[Trial[TwoInputParameters]], simulator: Simulator
) -> list[xr.Dataset]:
    first = trials[0].parameters
    final = [*_FINAL, "teacher.full_loss"] if first.mu else _FINAL
    recordings = simulator.run(
        copies_of(build, trials), (2 * first.epochs + 1) * first.trial, final
    )
    return [_result(t.parameters, r) for t, r in zip(trials, recordings, strict=True)]


def spike_times(steps: np.ndarray, h: Any) -> np.ndarray:
    """The spike times in seconds, from values of `first_spike`. NaN where the cell was silent."""
    return np.where(steps < 0, np.nan, steps * float(h))


def _result(p: TwoInputParameters, recording: Recording) -> xr.Dataset:
    weights, first_spike, spikes, loss = (by_trial(recording, path)[::2] for path in _FINAL)
    curves = {
        "w1": (weights[:, 0], "1"),
        "w2": (weights[:, 1], "1"),
        "first_spike": (spike_times(first_spike[:, 0], p.h), "s"),
        "spikes": (spikes[:, 0], "1"),
        "loss": (loss[:, 0], "1"),
    }
    if p.mu:
        curves["full_loss"] = by_trial(recording, "teacher.full_loss")[::2, 0], "1"
    data = xr.Dataset(
        coords={"epoch": np.arange(p.epochs + 1)}, attrs={"failure": recording.failure}
    )
    for name, (values, unit) in curves.items():
        data[name] = measured((), values[-1], unit)
        data[f"{name}_by_epoch"] = measured("epoch", values, unit)
    return data


TWO_INPUTS = Experiment(
    summary="From Saponati & Vinck 2023: a cell comes to anticipate the second of two inputs.",
    parameters=TwoInputParameters,
    metrics=lambda p: [
        "w1",
        "w2",
        "first_spike",
        "spikes",
        "loss",
        *(["full_loss"] if p.mu else []),
    ],
    simulate=two_inputs,
    goal=Goal("w1"),
    shape=lambda p: (p.structure, p.epochs),
    cost=lambda p: 2 + 6e-7 * p.epochs * p.steps(p.trial),
    readings={"printed": PRINTED, "local": LOCAL},
)
