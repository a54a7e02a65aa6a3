"""The parameters of the circuit and its training. The defaults are the `working` reading."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from brian2 import Hz, Quantity

from rewardspikes.definition.parameters import Parameters, parameter
from rewardspikes.environments.choice import TaskChoice
from rewardspikes.environments.spaces import Spaces, spaces_of
from rewardspikes.environments.tasks import cart_pole, upright_cart_pole
from rewardspikes.foundation.errors import UserError
from rewardspikes.models.spiking_q.coding import (
    ANGLE_EDGES,
    VELOCITY_EDGES,
    Coding,
    cart_pole_coding,
    equal_bins,
)
from rewardspikes.models.spiking_q.timing import STEP, Timing, timing
from rewardspikes.training.online import shuffled_switch

CART_POLES = (cart_pole.ENV_ID, upright_cart_pole.ENV_ID)
"""Both IDs name the paper's task, which starts upright."""
PRINTED_CIRCUIT = {"only_changes": False, "restart_phase": False}
CALIBRATED_CIRCUIT = {"ties": "random", "phase_noise": 0.04}
_BOXES = {"angle_edges": (-6, -1, 0, 1, 6), "velocity_edges": (-50, 50)}
READINGS = {
    "printed": PRINTED_CIRCUIT | {"degrees": False},
    "calibrated": CALIBRATED_CIRCUIT | _BOXES | {"continuing": True},
}
_MAX_TRACED_VALUES = 2e7


def is_cart_pole(env_id: str) -> bool:
    return env_id in ("", *CART_POLES)


def check_whole(name: str, values: Iterable[float], lowest: int, highest: int) -> None:
    for value in values:
        if value != int(value) or not lowest <= value <= highest:
            raise UserError(
                f"{name} takes whole numbers from {lowest} to {highest}, not {value:g}."
            )


@dataclass(frozen=True, eq=False)
class CircuitParameters(Parameters):
    bits: int = parameter(
        3, "Width of a counter; a failure costs 2^bits", "paper", at_least=1, at_most=8
    )
    learning_rate: float = parameter(
        1.0, "α, the width of the learning pulse over tau_d", "paper", at_least=0, at_most=1
    )
    gamma: float = parameter(0.99, "γ, the discount factor", "paper", above=0, at_most=1)
    only_changes: bool = parameter(
        True, "Whether only a step into another state is a transition", "fitted"
    )
    restart_phase: bool = parameter(True, "Whether potentials are zeroed at every step", "fitted")
    ties: str = parameter(
        "first", "Which of two equal actions is taken", "ours", choices=("first", "random")
    )
    leak: Quantity = parameter(
        0 * Hz,
        "Rate at which the potentials of A and γa decay",
        "ours",
        at_least=0,
        at_most=1000 * Hz,
    )
    phase_noise: float = parameter(
        0.0,
        "A and γa start from a random share of their threshold, up to this",
        "ours",
        at_least=0,
        at_most=1,
    )
    reward_rate_factor: float = parameter(
        1.0, "Factor on Table 2's reward rate, which moves R's spike", "ours", above=0, at_most=2
    )
    clock_factor: int = parameter(
        1, "Factor on Table 2's state rate, which shortens a tick", "ours", at_least=1, at_most=16
    )
    up_gate: str = parameter(
        "or",
        "Whether spikes of R and γa in one tick count once, or are summed",
        "paper",
        choices=("or", "sum"),
    )

    @property
    def timing(self) -> Timing:
        table = timing(self.bits)
        f_S, f_R = self.clock_factor * table.f_S, self.reward_rate_factor * table.f_R
        return replace(table, f_S=f_S, f_R=f_R)

    @property
    def circuit_shape(self) -> tuple[int, int, str]:
        """The values that runs must share to be computed together."""
        return self.bits, self.clock_factor, self.up_gate

    def namespace(self) -> dict[str, Any]:
        return super().namespace() | {"Q_max": 2.0**self.bits, "random_ties": self.ties == "random"}


@dataclass(frozen=True, eq=False)
class QParameters(CircuitParameters):
    learner: str = parameter(
        "spiking", "The circuit, or the baseline", "paper", choices=("spiking", "tabular")
    )
    episodes: int = parameter(100, "Episodes in a run", "paper", at_least=1, at_most=100_000)
    max_steps: int = parameter(
        200, "The most actions in an episode", "paper", at_least=1, at_most=100_000
    )
    epsilon: float = parameter(
        1.0, "ε, the chance to explore in the first episode", "paper", at_least=0, at_most=1
    )
    epsilon_decay: float = parameter(
        0.7, "Factor on ε after each episode", "paper", at_least=0, at_most=1
    )
    tabular_start: float = parameter(100.0, "The baseline's first Q values", "ours")
    continuing: bool = parameter(
        False, "Whether the baseline's end state leads on to the next start", "ours"
    )
    traced: tuple[float, ...] = parameter(
        (), "The episodes, from 1, whose spikes and counters are kept", "ours"
    )

    degrees: bool = parameter(True, "Whether CartPole's bin edges are in degrees", "fitted")
    angle_edges: tuple[float, ...] = parameter(
        ANGLE_EDGES, "Between CartPole's six bins of the angle", "paper"
    )
    velocity_edges: tuple[float, ...] = parameter(
        VELOCITY_EDGES, "Between the three bins of its angular velocity", "paper"
    )
    start_angle: float = parameter(
        0.0, "CartPole's first angle is within ± this, in radians", "paper", at_least=0, at_most=0.2
    )

    env: str = parameter("", "A Gymnasium task, in place of CartPole's twin", "ours")
    bins: tuple[float, ...] = parameter(
        (6.0,), "Another task's bins: for all observed numbers, or for each", "ours"
    )
    bins_from: tuple[float, ...] = parameter(
        (), "Where those bins begin, if not at the observation's bounds", "ours"
    )
    bins_to: tuple[float, ...] = parameter(
        (), "Where those bins end, if not at the observation's bounds", "ours"
    )
    reward_gain: float = parameter(1.0, "Counter levels for each unit of reward", "ours")
    failures: str = parameter(
        "worse",
        "Which of another task's terminations are failures; worse are those that pay less than "
        "going on",
        "ours",
        choices=("worse", "unrewarded", "all", "none"),
    )
    shuffled: bool = shuffled_switch()

    @property
    def task(self) -> TaskChoice:
        limit = {"max_episode_steps": self.step_limit}
        options = limit | {"start_angle": self.start_angle}
        own = TaskChoice(upright_cart_pole.ENV_ID, STEP, options, shuffled=self.shuffled)
        return own.or_env(self.env, **limit)

    @cached_property
    def coding(self) -> Coding:
        if is_cart_pole(self.env):
            return cart_pole_coding(self.degrees, self.angle_edges, self.velocity_edges)
        return self.equal_bins(spaces_of(self.env))

    def equal_bins(self, spaces: Spaces) -> Coding:
        return equal_bins(spaces, self.bins, self.bins_from, self.bins_to, self.failures)

    @property
    def step_limit(self) -> int:
        own_limit = None if is_cart_pole(self.env) else spaces_of(self.env).step_limit
        return min(self.max_steps, own_limit or self.max_steps)

    @property
    def most_steps(self) -> int:
        """The most steps in the run. An episode's last state takes a step too, to be learnt
        from."""
        return self.episodes * (self.step_limit + 1) + 1

    def check(self) -> None:
        check_whole("bins", self.bins, 1, 1000)
        check_whole("traced", self.traced, 1, self.episodes)
        for name, count in (("angle_edges", 5), ("velocity_edges", 2)):
            edges = getattr(self, name)
            if len(edges) != count or sorted(set(edges)) != list(edges):
                raise UserError(f"{name} needs {count} values, each above the one before.")
        if is_cart_pole(self.env):
            self._refuse_changes(("bins", "bins_from", "bins_to"), "other tasks")
            if self.failures != "unrewarded":  # the default in stored runs of earlier releases
                self._refuse_changes(("failures",), "other tasks")
        if self.env not in ("", upright_cart_pole.ENV_ID):
            self._refuse_changes(("start_angle",), upright_cart_pole.ENV_ID)
        counters = self.coding.n_states * self.coding.n_actions
        if self.traced and self.learner == "tabular":
            raise UserError("The tabular learner has no spikes to trace. Leave out traced.")
        if self.traced and counters * self.most_steps > _MAX_TRACED_VALUES:
            raise UserError(
                f"{counters} counters over {self.most_steps} steps are too many to trace. "
                "Lower episodes or max_steps, or leave out traced."
            )

    def _refuse_changes(self, names: Iterable[str], meant_for: str) -> None:
        for name in names:
            if getattr(self, name) != self.specs()[name].default:
                raise UserError(f"{name} applies only to {meant_for}. Leave it out, or change env.")
