"""The experiment `stdp_window`: a weak input paired with a strong one (Saponati & Vinck).

The strong input makes the cell fire, so it stands for the postsynaptic spike. Each lag has a
cell of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network, NeuronGroup, Quantity, ms

from rewardspikes.definition.experiment import Experiment, Goal, Trial, copies_of
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.predictive_rule import equations as eq
from rewardspikes.models.predictive_rule.layer import PredictiveLayer
from rewardspikes.models.predictive_rule.network import WEIGHTS, network_of
from rewardspikes.models.predictive_rule.parameters import (
    LOCAL,
    PRINTED,
    RewardedParameters,
    with_default,
)
from rewardspikes.simulation.recordings import Recording, measured


@dataclass(frozen=True, eq=False)
class WindowParameters(RewardedParameters):
    trial: Quantity = with_default("trial", 400 * ms, "authors' code")
    eta: float = with_default("eta", 2e-4, "authors' code")
    w_init: float = parameter(0.001, "Initial weight of the weak input", "authors' code", above=0)
    w_strong: float = parameter(0.11, "Initial weight of the strong input", "authors' code")
    epochs: int = parameter(60, "Pairings", "authors' code", at_least=1, at_most=100_000)
    shortest: Quantity = parameter(
        2 * ms, "Shortest delay d; the inputs fire at d and 2d", "authors' code", above=0
    )
    longest: Quantity = parameter(59 * ms, "Longest delay", "authors' code", above=0)
    spacing: Quantity = parameter(1 * ms, "Step between delays", "authors' code", above=0)

    @property
    def lags(self) -> np.ndarray:
        """The lags from the weak input to the strong one, in steps and in rising order."""
        delays = np.arange(
            self.steps(self.shortest), self.steps(self.longest) + 1, self.steps(self.spacing)
        )
        return np.concatenate([-delays[::-1], delays])

    def check(self) -> None:
        super().check()
        if self.shortest > self.longest:
            raise UserError("shortest must not be above longest.")
        self.check_within_trial("Twice longest", 2 * self.longest)
        self.check_on_grid("shortest", "longest", "spacing")
        if self.mu:
            self.check_table(2 * len(self.lags))


def build(parameters: WindowParameters | None = None) -> Network:
    p = parameters or WindowParameters()
    lags, inputs = p.lags, np.arange(2 * len(p.lags))
    layer = PredictiveLayer(len(inputs), len(lags), p, connections=(inputs, inputs // 2))
    layer.synapses.w = np.tile([p.w_init, p.w_strong], len(lags))
    layer.cells.R = p.given_reward
    stimulus: Any = NeuronGroup(
        len(inputs),
        eq.TIMED_INPUT,
        threshold=eq.TIMED_INPUT_FIRES,
        reset="",
        name="stimulus",
        **layer.group_options(),
    )
    weak = np.where(lags > 0, lags, -2 * lags)
    stimulus.due = np.column_stack([weak, weak + lags]).ravel()
    layer.listen(stimulus)
    return network_of(layer, stimulus)


def stdp_window(
    trials: Sequence[Trial[WindowParameters]], simulator: Simulator
) -> list[xr.Dataset]:
    first = trials[0].parameters
    recordings = simulator.run(copies_of(build, trials), first.epochs * first.trial, [WEIGHTS])
    return [_result(t.parameters, r) for t, r in zip(trials, recordings, strict=True)]


def _result(p: WindowParameters, recording: Recording) -> xr.Dataset:
    weak, strong = recording["layer_synapses_w"].reshape(-1, 2).T
    ratio = weak / p.w_init
    variables = {
        "weak_first": measured((), ratio[p.lags > 0].mean()),
        "weak_second": measured((), ratio[p.lags < 0].mean()),
        "ratio": measured("lag", ratio),
        "strong_weight": measured("lag", strong),
    }
    coords = {"lag": measured("lag", p.lags * float(p.h), "s")}
    return xr.Dataset(variables, coords, {"failure": recording.failure})


STDP_WINDOW = Experiment(
    summary="From Saponati & Vinck 2023: a weak input's final over initial weight, by its lag.",
    parameters=WindowParameters,
    metrics=("weak_first", "weak_second"),
    simulate=stdp_window,
    goal=Goal("weak_first", above=1),
    shape=lambda p: (p.structure, p.epochs, len(p.lags)),
    cost=lambda p: 2 + 2.5e-8 * len(p.lags) * p.epochs * p.steps(p.trial),
    readings={"printed": PRINTED, "local": LOCAL},
)
