"""The parameters of the synapse and its agents. The defaults are the `working` reading."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from brian2 import Hz, Quantity, ms, second

from rewardspikes.definition.parameters import Parameters, Source, check_multiple, parameter
from rewardspikes.environments.choice import TaskChoice
from rewardspikes.environments.tasks import oscillator
from rewardspikes.environments.tasks import puck_world as world
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.dynamic_synapse.wiring import PlayerWiring, full_wiring, puck_wiring
from rewardspikes.training.online import shuffled_switch

HOUR = 3600 * second
FRAME = second / world.FPS
_MAX_SAMPLES = 5e7

PRINTED = {"k_w": 3e-4 / ms, "k_b": 1e-7 / ms, "bounded": False}
# The authors' code halves c - u in eq. 18, which is the same as doubling its a, b and r.
CODE = {"a": 200, "b": 28_000, "r": 7e6, "k_wc": 0, "lagged": True}


@dataclass(frozen=True, eq=False)
class TreeParameters(Parameters):
    a: float = parameter(170.0, "Positive feedback on the flow, in ms^0.5", "paper", at_least=0)
    b: float = parameter(14_000.0, "Initial damping of the flow, in ms", "paper", at_least=0)
    r: float = parameter(3.5e6, "Inertia of the flow, in ms²", "paper", above=0)
    q_d: Quantity = parameter(
        0 * Hz, "Rate of diffusion along the dendrite; 0 means well mixed", "paper", at_least=0
    )
    lagged: bool = parameter(
        False, "Whether a well-mixed dendrite's concentration is one step old", "ours"
    )
    exploration: str = parameter(
        "chaotic",
        "How strengths swing; the other two imitate the size and the pace of the first",
        "paper",
        choices=("chaotic", "periodic", "random"),
    )

    k_w: Quantity = parameter(1e-4 / ms, "Learning rate of a centre", "authors' code", at_least=0)
    k_wc: float = parameter(0.4, "Extra rate above the centre, against drift", "paper", at_least=-1)
    lobe_ratio: bool = parameter(
        False, "Whether the last two lobes of w - w_c set that extra rate instead", "paper"
    )
    k_b: Quantity = parameter(7e-6 / ms, "Growth rate of the damping", "authors' code", at_least=0)
    bounded: bool = parameter(True, "Whether the damping levels off at b_max", "authors' code")
    b_max: float = parameter(1.4e5, "The bound on the damping, in ms", "authors' code", above=0)

    w_low: float = parameter(0.2, "Lowest initial strength", "authors' code", at_least=0, at_most=1)
    w_high: float = parameter(
        0.3, "Highest initial strength", "authors' code", at_least=0, at_most=1
    )
    centre_low: float = parameter(0.2, "Lowest initial centre", "fitted", above=0)
    centre_high: float = parameter(0.4, "Highest initial centre", "authors' code", above=0)
    even_centres: bool = parameter(
        True, "Whether the centres are evenly spaced, not drawn", "authors' code"
    )
    detuning: float = parameter(
        1.0, "The fastest synapse's pace over the slowest's", "paper", at_least=1
    )

    def check(self) -> None:
        for name in ("w", "centre"):
            if getattr(self, f"{name}_low") > getattr(self, f"{name}_high"):
                raise UserError(f"{name}_low must not be above {name}_high.")
        if self.q_d and self.exploration != "chaotic":
            raise UserError("q_d concerns chaotic exploration only. Leave one of the two out.")

    def check_chaotic(self, experiment: str) -> None:
        if self.exploration != "chaotic":
            raise UserError(
                f"{experiment} studies the flow of receptors, so exploration must be chaotic. Try "
                "the others in linear, cpg or puckworld."
            )

    def namespace(self) -> dict[str, Any]:
        """The parameters for Brian2, without the names that are variables of the network."""
        return {name: v for name, v in super().namespace().items() if name not in ("b", "dt")}


@dataclass(frozen=True, eq=False)
class SynapseParameters(TreeParameters):
    """The synapse, with the extensions for the transmitter n_T, for which the paper has no
    values."""

    k_w1: Quantity = parameter(0 * Hz, "Inflow for each unit of transmitter (eq. 11)", "ours")
    gated: bool = parameter(False, "Whether learning needs transmitter (eqs 12, 13)", "ours")
    q: float = parameter(0.0, "Share of Pavlovian learning (eq. 14)", "ours", at_least=0, at_most=1)
    k_w4: float = parameter(
        0.2, "Pavlovian centre for each unit of transmitter", "ours", at_least=0
    )
    alpha: float = parameter(0.2, "Pavlovian centre without transmitter", "ours", at_least=0)


@dataclass(frozen=True, eq=False)
class RunParameters(TreeParameters):
    """The parameters that all experiments have."""

    duration: Quantity = parameter(HOUR, "Length of the run", "authors' code", above=0)
    sample_dt: Quantity = parameter(200 * ms, "Time between recorded samples", "ours", above=0)
    traces: bool = parameter(True, "Whether the samples are stored beside the metrics", "ours")

    def check_sampling(self, step: Any, n_synapses: int) -> None:
        check_multiple("sample_dt", self.sample_dt, "the time step", step)
        check_multiple("duration", self.duration, "sample_dt", self.sample_dt)
        samples = round(float(self.duration / self.sample_dt))
        if samples < 10:
            raise UserError("duration must be at least 10 times sample_dt. Raise it.")
        if samples * n_synapses > _MAX_SAMPLES:
            raise UserError(
                f"{samples:.3g} samples of {n_synapses} synapses would not fit in memory. "
                "Raise sample_dt or shorten duration."
            )


def own(name: str, default: Any, source: Source = "authors' code") -> Any:
    """A field of `RunParameters` with an experiment's own default."""
    spec = RunParameters.specs()[name]
    limits = {limit: getattr(spec, limit) for limit in ("at_least", "above", "at_most")}
    return parameter(default, spec.help, source, **limits)


def synapse_count(at_least: int) -> Any:
    return parameter(6, "N, the synapses on the dendrite", "paper", at_least=at_least, at_most=1000)


def time_step() -> Any:
    return parameter(20 * ms, "Time step", "authors' code", above=0)


def control_switch() -> Any:
    return parameter(False, "Whether a constant modulator replaces the reward's", "ours")


def control_level(default: float) -> Any:
    return parameter(default, "That constant, near a learner's mean", "ours", at_least=0)


def control_compensation() -> Any:
    """Under any modulator, k_wc lifts all centres in the end, and that alone raises the score."""
    return parameter(0.0, "The value of k_wc in a control", "ours", at_least=-1)


@dataclass(frozen=True, eq=False)
class CpgParameters(RunParameters):
    k_w: Quantity = own("k_w", 2e-4 / ms)
    k_b: Quantity = own("k_b", 1.4e-5 / ms)
    w_low: float = own("w_low", 0.15)
    w_high: float = own("w_high", 0.25)
    centre_low: float = own("centre_low", 0.3)
    centre_high: float = own("centre_high", 0.5)
    even_centres: bool = own("even_centres", False)
    duration: Quantity = own("duration", 1000 * second)
    n_synapses: int = synapse_count(at_least=2)
    target_period: Quantity = parameter(2 * second, "The period to learn", "paper", above=0)
    k_m2: Quantity = parameter(0.1 / ms, "Gain of the modulator", "authors' code", at_least=0)
    crossings_per_period: int = parameter(
        2, "Zero crossings in one period; eq. 4 has 1", "authors' code", choices=(1, 2)
    )
    beta: float = parameter(oscillator.BETA, "β, the base in eq. 3", "authors' code", above=1)
    held: bool = parameter(
        False, "Whether the strengths stay at their start, as before learning", "ours"
    )
    interpolate: bool = parameter(True, "Whether zero crossings are timed between steps", "ours")
    control: bool = control_switch()
    control_level: float = control_level(0.3)
    env: str = parameter("", f"{oscillator.ENV_ID}, in place of its twin", "ours")
    shuffled: bool = shuffled_switch()

    @property
    def task(self) -> TaskChoice:
        cycle = float(self.target_period) * 2 / self.crossings_per_period
        options = {"target_period": cycle, "interpolate": self.interpolate, "beta": self.beta}
        own = TaskChoice(oscillator.ENV_ID, oscillator.DT * second, options, shuffled=self.shuffled)
        return own.or_env(self.env)

    def check(self) -> None:
        super().check()
        self.check_sampling(self.task.step, self.n_synapses)
        if self.env not in ("", oscillator.ENV_ID):
            raise UserError(
                f"cpg runs only on {oscillator.ENV_ID}. For another task with discrete actions, "
                "use dynamic_synapse.puckworld."
            )


@dataclass(frozen=True, eq=False)
class PuckParameters(RunParameters):
    k_w: Quantity = own("k_w", 1.2e-5 / ms)
    k_b: Quantity = own("k_b", 7e-7 / ms)
    centre_low: float = own("centre_low", 0.2)
    centre_high: float = own("centre_high", 0.3)
    even_centres: bool = own("even_centres", False)
    duration: Quantity = own("duration", 10 * HOUR)
    sample_dt: Quantity = own("sample_dt", 500 * ms, "ours")
    input_gain: float = parameter(
        0.0075, "Rise of the potential per unit of input, in mV/ms", "authors' code", at_least=0
    )
    k_R: float = parameter(1.0, "Factor from reward to current", "ours")
    k_adapt1: Quantity = parameter(
        1e-3 / ms,
        "Rate of adaptation to more reward",
        "authors' code",
        at_least=0,
        at_most=1 / FRAME,
    )
    k_adapt2: Quantity = parameter(
        5e-4 / ms,
        "Rate of adaptation to less reward",
        "authors' code",
        at_least=0,
        at_most=1 / FRAME,
    )
    k_mI: float = parameter(10.0, "Slope of the modulator", "authors' code", at_least=0)
    step_modulator: bool = parameter(
        False, "Whether the modulator jumps to about 0.2, in place of eq. 10", "paper"
    )
    goal_scale: float = parameter(
        world.SIZE, "Pixels from the goal that cost a reward of 1", "ours", above=0
    )
    punishment_scale: float = parameter(
        world.REACH, "Pixels inside the chaser's range that cost a reward of 2", "ours", above=0
    )
    sees_far_chaser: bool = parameter(
        False, "Whether the escape sensors point at a chaser that is out of range", "paper"
    )
    control: bool = control_switch()
    control_level: float = control_level(0.25)
    control_k_wc: float = control_compensation()
    env: str = parameter("", "A Gymnasium task, in place of PuckWorld's twin", "ours")
    shuffled: bool = shuffled_switch()

    @property
    def task(self) -> TaskChoice:
        scales = {"goal_scale": self.goal_scale, "punishment_scale": self.punishment_scale}
        return TaskChoice(world.ENV_ID, FRAME, scales, shuffled=self.shuffled).or_env(self.env)

    @property
    def in_puck_world(self) -> bool:
        return self.task.env_id == world.ENV_ID

    @cached_property
    def wiring(self) -> PlayerWiring:
        if self.in_puck_world:
            return puck_wiring(self.sees_far_chaser)
        return full_wiring(self.task.spaces)

    def namespace(self) -> dict[str, Any]:
        is_control = self.control or self.shuffled
        return super().namespace() | {"k_wc": self.control_k_wc if is_control else self.k_wc}

    def check(self) -> None:
        super().check()
        self.check_sampling(FRAME, self.wiring.n_dendrites * self.wiring.n_synapses)
