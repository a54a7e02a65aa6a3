"""The experiment `selection`: reward picks a rare sequence over a common one (this project).

After training come tests of both sequences, and probes of the consistency factor. Neither has
background spikes or reward.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from brian2 import (
    Hz,
    Network,
    NeuronGroup,
    Quantity,
    StateMonitor,
    TimedArray,
    linked_var,
    ms,
)

from rewardspikes.definition.experiment import Experiment, Goal, Trial, copies_of
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.task import declarations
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
from rewardspikes.simulation.recordings import Recording, measured

TOLERATED_ERRORS = 0.1
"""A run succeeds if it misses at most this share of targets, and answers as few distractors."""

_FIELD = 4
"""The size of a hidden cell's receptive field, in neighbouring inputs."""
_FINAL = WEIGHTS, "layer_cells.first_spike"


@dataclass(frozen=True, eq=False)
class SelectionParameters(RewardedParameters):
    h: Quantity = with_default("h", 1 * ms, "ours")
    trial: Quantity = with_default("trial", 100 * ms, "ours")
    v_th: float = with_default("v_th", 0.3, "fitted")
    w_init: float = with_default("w_init", 0.08, "fitted")
    eta: float = with_default("eta", 0.02, "fitted")
    mu: float = with_default("mu", 0.15, "fitted")
    baseline: float = parameter(0.5, "R in a trial without reward", "fitted", at_least=0)
    reward_pulse: Quantity = parameter(
        0 * ms,
        "Length of the reward, from a sequence's last spike; 0 is the whole trial",
        "ours",
        at_least=0,
    )
    shuffled: bool = parameter(
        False, "A control: the reward goes to each trial of a block in turn", "ours"
    )
    same_inputs: bool = parameter(
        False, "Whether the distractor is the target reversed, on the same inputs", "ours"
    )
    layers: int = parameter(
        1,
        "Layers that learn; a hidden one has a cell for each input",
        "ours",
        at_least=1,
        at_most=5,
    )
    epochs: int = parameter(
        200, "Blocks of one target and its distractors", "fitted", at_least=1, at_most=10_000
    )
    distractors: int = parameter(
        3, "Distractor trials in a block: 3 is rare, 1 balanced", "fitted", at_least=0, at_most=20
    )
    length: int = parameter(
        10,
        "Inputs of the target, of the distractor, and of neither",
        "fitted",
        at_least=2,
        at_most=100,
    )
    onset: Quantity = parameter(10 * ms, "First spike of a sequence", "fitted", at_least=0)
    spacing: Quantity = parameter(4 * ms, "Between two of its spikes", "fitted", above=0)
    jitter: Quantity = parameter(1 * ms, "Largest shift of a spike", "fitted", at_least=0)
    onset_spread: Quantity = parameter(
        0 * ms, "Largest random delay of a sequence, in training and tests", "ours", at_least=0
    )
    background: Quantity = parameter(
        2 * Hz, "Rate of random spikes in training", "fitted", at_least=0
    )
    tests: int = parameter(20, "Test trials of each sequence", "ours", at_least=1, at_most=1000)
    probes: int = parameter(50, "Trials of each probe", "ours", at_least=1, at_most=1000)
    probe_jitter: Quantity = parameter(3 * ms, "Jitter of the probe `jittered`", "ours", at_least=0)
    probe_spacing: Quantity = parameter(5 * ms, "Spacing of the probe `slower`", "ours", above=0)
    probe_delay: Quantity = parameter(20 * ms, "Delay of the probe `late`", "ours", at_least=0)

    @property
    def n_training(self) -> int:
        return self.epochs * (1 + self.distractors)

    def check(self) -> None:
        super().check()
        self.check_on_grid("onset", "spacing", "jitter", "onset_spread")
        self.check_on_grid("probe_jitter", "probe_spacing", "probe_delay", "reward_pulse")
        self.check_table(3 * self.length * (_FIELD if self.layers > 1 else 1))
        if self.trace == "at_reward" and not self.reward_pulse:
            raise UserError(
                "trace=at_reward needs a reward that comes at a time. Set reward_pulse."
            )
        if self.onset < max(self.jitter, self.probe_jitter):
            raise UserError("onset must be at least jitter and probe_jitter, or spikes are lost.")
        shown = {"a test": _tests(self)[0]}
        shown |= {f"the probe `{name}`": probe for name, probe in probes(self).items()}
        for name, one in shown.items():
            last = max(one.steps) + one.jitter + one.shift
            self.check_within_trial(f"The last spike of {name}", last * self.h)


@dataclass(frozen=True)
class Presentation:
    """One trial, with times in steps."""

    first_input: int
    steps: np.ndarray
    jitter: int
    shift: int = 0
    chance: float = 0.0
    reward: float = 0.0
    target: bool = False


def probes(p: SelectionParameters) -> dict[str, Presentation]:
    places = np.arange(p.length)
    steps = p.steps(p.onset) + p.steps(p.spacing) * places
    target = Presentation(0, steps, p.steps(p.jitter))
    return {
        "target": target,
        "distractor": replace(target, first_input=p.length),
        "reversed": replace(target, steps=steps[::-1]),
        "jittered": replace(target, jitter=p.steps(p.probe_jitter)),
        "slower": replace(target, steps=steps[0] + p.steps(p.probe_spacing) * places),
        "late": replace(target, steps=steps + p.steps(p.probe_delay)),
    }


def _tests(p: SelectionParameters) -> list[Presentation]:
    both = probes(p)["target"], probes(p)["reversed" if p.same_inputs else "distractor"]
    return [replace(one, shift=p.steps(p.onset_spread)) for one in both]


def schedule(p: SelectionParameters) -> list[Presentation]:
    """Every trial in order, with its reward: the training, the tests and the probes."""
    chance = float(p.background * p.h)
    target, distractor = (replace(one, chance=chance, reward=p.baseline) for one in _tests(p))
    block = [target, *[distractor] * p.distractors]
    training = block * p.epochs
    for epoch in range(p.epochs * p.rewarded):
        place = epoch * len(block) + p.shuffled * epoch % len(block)
        training[place] = replace(training[place], reward=p.reward, target=True)
    return [
        *training,
        *(one for one in _tests(p) for _ in range(p.tests)),
        *(one for one in probes(p).values() for _ in range(p.probes)),
    ]


def _timed_arrays(p: SelectionParameters) -> dict[str, Any]:
    trials = schedule(p)
    plan = np.full((len(trials), 3 * p.length), -1.0)
    for row, one in zip(plan, trials, strict=True):
        row[one.first_input : one.first_input + p.length] = one.steps
    columns = {"plan_of": plan} | {
        f"{name}_of": np.array([getattr(one, name) for one in trials], float)
        for name in ("jitter", "shift", "chance", "reward", "target")
    }
    return {name: TimedArray(values, dt=p.trial, name=name) for name, values in columns.items()}


def build(parameters: SelectionParameters | None = None) -> Network:
    p = parameters or SelectionParameters()
    layer = PredictiveLayer(3 * p.length, 1, p, consistency=True, sums={"eligibility": "q"})
    last_spike, pulse = int(probes(p)["target"].steps[-1]), p.steps(p.reward_pulse)
    common = layer.group_options(
        **_timed_arrays(p), baseline=p.baseline, last_spike=last_spike, pulse=pulse
    )
    teacher: Any = NeuronGroup(1, eq.SELECTION_TEACHER, name="teacher", **common)
    teacher.R = linked_var(layer.cells, "R")
    teacher.is_target = linked_var(layer.cells, "is_target")
    teacher.run_regularly(eq.TEACH_SELECTION, clock=layer.trial_clock, name="teacher_each_trial")
    if pulse:
        teacher.run_regularly(eq.PULSE_REWARD, name="pulse_reward")
    firing: dict[str, Any] = common | {"threshold": eq.SELECTION_INPUT_FIRES, "reset": ""}
    stimulus: Any = NeuronGroup(len(layer.inputs), eq.SELECTION_INPUT, name="stimulus", **firing)
    stimulus.shift = linked_var(teacher, "shift")
    stimulus.run_regularly(eq.DRAW_SELECTION, clock=layer.trial_clock, name="stimulus_each_trial")
    source, hidden = stimulus, []
    for depth in range(1, p.layers):
        below = _hidden_layer(p, f"hidden_{depth}", source, layer)
        source, hidden = below.cells, [*hidden, *below.objects]
    layer.listen(source)
    monitors = (
        between_trials(layer.trial_clock, layer.synapses, "w"),
        between_trials(layer.trial_clock, layer.cells, "first_spike"),
        StateMonitor(layer.cells, ["Gamma", "eligibility"], 0, when="end", name="match"),
    )
    return network_of(layer, teacher, stimulus, *hidden, *monitors)


def _hidden_layer(
    p: SelectionParameters, name: str, source: Any, top: PredictiveLayer
) -> PredictiveLayer:
    """Each layer predicts its own input, as in the thesis's free energy. They share the reward."""
    size = 3 * p.length
    pairs = [
        (cell - back, cell)
        for cell in range(size)
        for back in range(min(_FIELD, cell % p.length + 1))
    ]
    sources, targets = np.transpose(pairs)
    layer = PredictiveLayer(size, size, p, connections=(sources, targets), name=name)
    layer.listen(source)
    model = declarations("R", "is_target", "top_R", "top_is_target", flag="linked")
    sharing: Any = NeuronGroup(size, model, name=f"{name}_sharing", **layer.group_options())
    for variable in ("R", "is_target"):
        setattr(sharing, variable, linked_var(layer.cells, variable))
        setattr(sharing, f"top_{variable}", linked_var(top.cells, variable))
    sharing.run_regularly(eq.SHARE_REWARD, when="before_groups", name=f"{name}_share")
    layer.objects.append(sharing)
    return layer


def selection(
    trials: Sequence[Trial[SelectionParameters]], simulator: Simulator
) -> list[xr.Dataset]:
    first = trials[0].parameters
    recordings = simulator.run(copies_of(build, trials), len(schedule(first)) * first.trial, _FINAL)
    return [_result(t.parameters, r) for t, r in zip(trials, recordings, strict=True)]


def _result(p: SelectionParameters, recording: Recording) -> xr.Dataset:
    weights, first_spikes = (by_trial(recording, path) for path in _FINAL)
    weights = weights[p.distractors : p.n_training : 1 + p.distractors]
    weights = np.vstack([np.full_like(weights[0], p.w_init), weights])
    tested = first_spikes[p.n_training :][: 2 * p.tests].reshape(2, p.tests)
    answered = tested >= 0
    latencies = np.where(answered, tested, p.steps(p.trial)).mean(axis=1) * float(p.h)
    errors = np.count_nonzero(~answered[0]), np.count_nonzero(answered[1])
    names, steps = list(probes(p)), p.steps(p.trial)
    match, eligibility = (
        recording[name][0].reshape(-1, steps)[-len(names) * p.probes :].reshape(-1, p.probes, steps)
        for name in ("match_Gamma", "match_eligibility")
    )
    with np.errstate(invalid="ignore"):  # a hidden layer may pass nothing on
        scores = (match * eligibility).sum((1, 2)) / eligibility.sum((1, 2))
    variables = {
        "success": measured((), float(max(errors) / p.tests <= TOLERATED_ERRORS)),
        "target_response": measured((), answered[0].mean()),
        "distractor_response": measured((), answered[1].mean()),
        "lead": measured((), latencies[1] - latencies[0], "s"),
        "w_target": measured((), weights[-1, : p.length].max()),
        "w_distractor": measured((), weights[-1, p.length : 2 * p.length].max()),
        **{f"match_{name}": measured((), score) for name, score in zip(names, scores, strict=True)},
        "weights": measured(("epoch", "input"), weights),
        "consistency": measured(("probe", "time"), match.mean(1)),
    }
    coords = {
        "epoch": np.arange(p.epochs + 1),
        "time": measured("time", np.arange(steps) * float(p.h), "s"),
        "probe": names,
    }
    return xr.Dataset(variables, coords, {"failure": recording.failure})


def _shape(p: SelectionParameters) -> Hashable:
    hidden = p.layers, p.layers > 1 and bool(p.mu)
    sizes = p.length, p.n_training, p.tests, p.probes
    return replace(p, mu=1).structure, *sizes, *hidden, bool(p.reward_pulse)


def _metrics(p: SelectionParameters) -> list[str]:
    responses = "success", "target_response", "distractor_response", "lead"
    return [*responses, "w_target", "w_distractor", *(f"match_{name}" for name in probes(p))]


SELECTION = Experiment(
    summary="From this project: reward selects a rare sequence over a common distractor.",
    parameters=SelectionParameters,
    metrics=_metrics,
    simulate=selection,
    goal=Goal("success", above=0.5),
    shape=_shape,
    cost=lambda p: (
        0.7 + 1.5e-7 * (5 * p.layers - 4) * p.length * len(schedule(p)) * p.steps(p.trial)
    ),
    # The additive rule's first steps are as large as the multiplicative one's at eta*w_init.
    readings={"printed": PRINTED | {"eta": 0.0016}, "local": LOCAL | {"mu": 0.12}},
    bounds=lambda p: dict.fromkeys(("success", "target_response", "distractor_response"), (0, 1)),
    rules=(schedule,),
)
