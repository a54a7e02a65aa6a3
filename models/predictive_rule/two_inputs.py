"""The experiment `two_inputs`: one cell, and two inputs in a fixed order (Saponati & Vinck)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from brian2 import Network, Quantity, ms, second

from ...experiments.definition.experiment import Experiment, Goal, Simulator, Trial, copies_of
from ...experiments.definition.parameters import parameter
from ...experiments.definition.results import measured
from ...simulation.recordings import Recording
from ..assembly import links_to
from . import equations as eq
from .layer import PredictiveLayer
from .parameters import PRINTED, RewardedParameters
from .protocol import WEIGHTS, Protocol, by_trial, spike_times

TEACH = """
learning = number % 2  # a test comes first, and after each epoch
R = learning*reward*int(step >= reward_start and step < reward_stop)
is_target = learning
"""
LOSS = "loss = loss*int(step > 0) + squared_error/2"
_FINAL = WEIGHTS, "layer_cells.first_spike", "layer_cells.spikes", "teacher.loss"


@dataclass(frozen=True, eq=False)
class TwoInputParameters(RewardedParameters):
    epochs: int = parameter(
        300, "Learning trials, each followed by a test", "authors' code",
        at_least=1, at_most=100_000,
    )  # fmt: skip
    t1: Quantity = parameter(4 * ms, "Spike time of input 1", "authors' code", at_least=0)
    t2: Quantity = parameter(8 * ms, "Spike time of input 2", "authors' code", at_least=0)
    reward_onset: Quantity = parameter(0 * ms, "When the reward starts", "ours", at_least=0)
    reward_duration: Quantity = parameter(
        0 * ms, "How long it lasts; 0 is to the end of the trial", "ours",
        at_least=0, at_most=1000 * second,
    )  # fmt: skip

    def check(self) -> None:
        super().check()
        for name in ("t1", "t2", "reward_onset"):
            self.check_within_trial(name, getattr(self, name))
        self.check_on_grid("t1", "t2", "reward_onset", "reward_duration")
        if self.mu:
            self.check_table(2)


def build(parameters: TwoInputParameters | None = None) -> Network:
    p = parameters or TwoInputParameters()
    layer = PredictiveLayer(2, 1, p, sums={"squared_error": "eps**2"})
    start = p.steps(p.reward_onset)
    stop = start + (p.steps(p.reward_duration) or p.steps(p.trial))
    protocol = Protocol(layer, reward=p.given_reward, reward_start=start, reward_stop=stop)
    stimulus = protocol.group("stimulus", 2, "due : 1 (constant)", threshold="step == due")
    stimulus.due = p.steps(p.t1), p.steps(p.t2)
    layer.listen(stimulus)
    links = links_to(layer.cells, "R", "is_target", "squared_error")
    teacher = protocol.group("teacher", 1, "loss : 1", links)
    teacher.run_regularly(TEACH, name="teach")
    teacher.run_regularly(LOSS, when="end", name="add_loss")
    protocol.watch(layer.synapses, "w")
    protocol.watch(layer.cells, "first_spike", "spikes")
    protocol.watch(teacher, "loss")
    return protocol.network()


def two_inputs(
    trials: Sequence[Trial[TwoInputParameters]], simulator: Simulator
) -> list[xr.Dataset]:
    first = trials[0].parameters
    recordings = simulator.run(
        copies_of(build, trials), (2 * first.epochs + 1) * first.trial, _FINAL
    )
    return [_result(t.parameters, r) for t, r in zip(trials, recordings, strict=True)]


def _result(p: TwoInputParameters, recording: Recording) -> xr.Dataset:
    weights, first_spike, spikes, loss = (by_trial(recording, path)[::2] for path in _FINAL)
    curves = {
        "w1": (weights[:, 0], "1"),
        "w2": (weights[:, 1], "1"),
        "first_spike": (spike_times(first_spike[:, 0], p.h), "s"),
        "spikes": (spikes[:, 0], "1"),
        "loss": (loss[:, 0], "1"),
    }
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
    simulate=two_inputs,
    goal=Goal("w1"),
    shape=lambda p: (p.structure, p.epochs),
    cost=lambda p: 2 + 6e-7 * p.epochs * p.steps(p.trial),
    equations=eq.BY_HEADING | {"Reward": TEACH, "Prediction loss of a trial": LOSS},
    readings={"printed": PRINTED},
)
