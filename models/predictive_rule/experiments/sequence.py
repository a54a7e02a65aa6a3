"""The experiment `sequence`: a long sequence at a random onset, in noise (Saponati & Vinck)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Hz, Network, NeuronGroup, Quantity, SpikeMonitor, linked_var, ms

from rewardspikes.definition.experiment import Experiment, Goal, Trial, copies_of
from rewardspikes.definition.parameters import check_multiple, parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.predictive_rule import equations as eq
from rewardspikes.models.predictive_rule.layer import PredictiveLayer
from rewardspikes.models.predictive_rule.network import (
    WEIGHTS,
    between_trials,
    by_trial,
    network_of,
)
from rewardspikes.models.predictive_rule.parameters import (
    LOCAL,
    PRINTED,
    RewardedParameters,
    with_default,
)
from rewardspikes.simulation.job import Copy
from rewardspikes.simulation.recordings import Recording, measured

EARLY = 20 * ms
"""A spike this soon after the onset anticipates the sequence."""
_TEST_SEED_BIT = 1 << 31
"""This bit of the seed is flipped for the tests, so that they repeat no training trial."""
_WEIGHT_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class SequenceParameters(RewardedParameters):
    trial: Quantity = with_default("trial", 404 * ms, "authors' code")
    v_th: float = with_default("v_th", 1.4, "authors' code")
    w_init: float = with_default("w_init", 0.1, "authors' code")
    epochs: int = parameter(
        1000, "Learning trials, each drawn afresh", "authors' code", at_least=1, at_most=100_000
    )
    n_sequence: int = parameter(
        100, "Inputs that fire in order", "authors' code", at_least=2, at_most=5000
    )
    n_distractors: int = parameter(
        100, "Inputs that fire only at random", "authors' code", at_least=1, at_most=5000
    )
    spacing: Quantity = parameter(2 * ms, "Between two inputs in order", "authors' code", above=0)
    jitter: Quantity = parameter(2 * ms, "Largest shift of a spike", "authors' code", at_least=0)
    max_rate: Quantity = parameter(
        9 * Hz,
        "Each input adds Poisson spikes at a whole rate up to this",
        "authors' code",
        at_least=0,
        at_most=1000 * Hz,
    )
    tests: int = parameter(20, "Test trials, before and after", "ours", at_least=1, at_most=1000)

    @property
    def length(self) -> Any:
        return self.n_sequence * self.spacing + self.jitter

    def check(self) -> None:
        super().check()
        self.check_within_trial("The end of the sequence", self.length)
        self.check_on_grid("spacing", "jitter")
        if self.jitter > self.spacing:
            raise UserError("jitter must not exceed spacing, or a spike could precede the onset.")
        if float(self.max_rate):
            check_multiple("max_rate", self.max_rate, "the step between rates", 1 * Hz)
        if self.mu:
            self.check_table(self.n_sequence + self.n_distractors)


def build(parameters: SequenceParameters | None = None, testing: bool = False) -> Network:
    """The network. With `testing`, nothing is learnt and every spike is recorded."""
    p = parameters or SequenceParameters()
    layer = PredictiveLayer(p.n_sequence + p.n_distractors, 1, p)
    layer.cells.R = 0 if testing else p.given_reward
    common = layer.group_options(
        onsets=p.steps(p.trial - p.length),
        spacing=p.steps(p.spacing),
        jitter=p.steps(p.jitter),
        n_sequence=p.n_sequence,
        rates=round(float(p.max_rate)) + 1,
    )
    plan: Any = NeuronGroup(1, "onset : 1", name="plan", **common)
    plan.run_regularly(eq.DRAW_ONSET, clock=layer.trial_clock, name="plan_each_trial")
    firing: dict[str, Any] = common | {"threshold": eq.SEQUENCE_INPUT_FIRES, "reset": eq.DRAW_WAIT}
    stimulus: Any = NeuronGroup(len(layer.inputs), eq.SEQUENCE_INPUT, name="stimulus", **firing)
    stimulus.onset = linked_var(plan, "onset")
    stimulus.run_regularly(eq.DRAW_SEQUENCE, clock=layer.trial_clock, name="stimulus_each_trial")
    layer.listen(stimulus)
    network = network_of(layer, plan, stimulus)
    if testing:
        network.add(between_trials(layer.trial_clock, plan, "onset"))
        network.add(SpikeMonitor(stimulus, name="input"), SpikeMonitor(layer.cells, name="output"))
    else:
        network.add(between_trials(layer.trial_clock, layer.synapses, "w"))
    return network


def sequence(trials: Sequence[Trial[SequenceParameters]], simulator: Simulator) -> list[xr.Dataset]:
    first = trials[0].parameters
    total = first.epochs + 2 * first.tests
    trained = simulator.run(
        copies_of(build, trials), first.epochs * first.trial, [WEIGHTS], share=first.epochs / total
    )
    tests = [
        Copy(copy.build, copy.seed ^ _TEST_SEED_BIT, {WEIGHTS: weights})
        for copy, trial, recording in zip(
            copies_of(partial(build, testing=True), trials), trials, trained, strict=True
        )
        for weights in (trial.parameters.w_init, recording["layer_synapses_w"])
    ]
    tested = simulator.run(
        tests, first.tests * first.trial, ["plan.onset"], share=first.tests / total
    )
    return [
        _result(trial.parameters, training, tested[2 * k : 2 * k + 2])
        for k, (trial, training) in enumerate(zip(trials, trained, strict=True))
    ]


def _result(p: SequenceParameters, training: Recording, tests: Sequence[Recording]) -> xr.Dataset:
    weights = by_trial(training, WEIGHTS)
    weights = np.vstack([np.full_like(weights[0], p.w_init), weights])
    epochs = np.unique(np.linspace(0, p.epochs, _WEIGHT_SAMPLES + 1).round().astype(int))
    last = weights[-1]
    data = xr.Dataset(
        {
            "w_first": measured((), last[0]),
            "w_next_largest": measured((), last[1:].max()),
            "w_distractors": measured((), last[p.n_sequence :].mean()),
            "weights": measured(("epoch", "input"), weights[epochs]),
        },
        {"epoch": epochs},
        {"failure": training.failure or tests[1].failure},
    )
    for suffix, test in zip(("_before", ""), tests, strict=True):
        data.update(_responses(p, test, suffix))
    return data.assign(_example_input(p, tests[0]))


def _responses(p: SequenceParameters, test: Recording, suffix: str) -> dict[str, tuple]:
    onsets = by_trial(test, "plan.onset")[:, 0]
    trial, step = np.divmod(np.rint(test["output_t"] / float(p.h)).astype(int), p.steps(p.trial))
    lag = step - onsets[trial]
    _, firsts = np.unique(trial[lag >= 0], return_index=True)
    latency = np.median(lag[lag >= 0][firsts]) if len(firsts) else np.nan
    early = np.count_nonzero((lag >= 0) & (lag < p.steps(EARLY)))
    example = (step[trial == 0] - onsets[0]) * float(p.h)
    return {
        f"spikes{suffix}": measured((), len(lag) / p.tests),
        f"early_share{suffix}": measured((), early / max(len(lag), 1)),
        f"latency{suffix}": measured((), latency * float(p.h), "s"),
        f"example_output{suffix}": measured(f"output_spike{suffix}", example, "s"),
    }


def _example_input(p: SequenceParameters, test: Recording) -> dict[str, tuple]:
    """The first test trial, in time from its onset. It is the same before and after."""
    chosen = test["input_t"] < float(p.trial - p.h / 2)
    times = test["input_t"][chosen] - by_trial(test, "plan.onset")[0, 0] * float(p.h)
    return {
        "example_time": measured("input_spike", times, "s"),
        "example_input": measured("input_spike", test["input_i"][chosen]),
    }


def _cost(p: SequenceParameters) -> float:
    steps = (p.epochs + 4 * p.tests) * p.steps(p.trial)
    return 3 + 1.7e-8 * (p.n_sequence + p.n_distractors) * steps


SEQUENCE = Experiment(
    summary="From Saponati & Vinck 2023: a cell comes to fire at the start of a noisy sequence.",
    parameters=SequenceParameters,
    metrics=(
        "w_first",
        "w_next_largest",
        "w_distractors",
        "spikes",
        "early_share",
        "latency",
        "spikes_before",
        "early_share_before",
        "latency_before",
    ),
    simulate=sequence,
    first_simulation="the training, without the tests before and after it",
    goal=Goal("early_share", above=0.25),
    shape=lambda p: (p.structure, p.epochs, p.tests, p.n_sequence + p.n_distractors),
    cost=_cost,
    readings={"printed": PRINTED, "local": LOCAL},
    # Half the inputs in half the time settle sooner, at a sixth of the cost.
    scales={"quick": {"n_sequence": 50, "n_distractors": 50, "trial": 204 * ms, "epochs": 600}},
)
