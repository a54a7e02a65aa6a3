"""The parameters of the rule, of the task and of the spiking network."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from brian2 import Quantity, ms
from gymnasium.spaces import Box, Discrete

from rewardspikes.definition.experiment import Experiment, Goal
from rewardspikes.definition.parameters import Parameters, parameter
from rewardspikes.environments.choice import TaskChoice
from rewardspikes.environments.opening import is_mujoco
from rewardspikes.environments.spaces import Spaces, size_of
from rewardspikes.environments.tasks.cart_pole import ENV_ID as CART_POLE
from rewardspikes.models.stochastic_release import extras
from rewardspikes.training.progress import Progress

DT = 0.5 * ms
NEURONS = 256
HUMANOID = "Humanoid-v5"
TRANSFORMS = ("rank", "strict", "raw", "history")
OPTIMISERS = ("sgd", "momentum", "adam")
SCALES = {
    "standard": {"samples": 512, "iterations": 40},
    "paper": {"samples": 10_240, "iterations": 100, "evaluations": 128},
}
_MAX_OBSERVED = 4096


def check_spaces(spaces: Spaces) -> None:
    seen = spaces.observation
    fits = isinstance(seen, Box) and 0 < seen.low.size <= _MAX_OBSERVED
    if not (fits and isinstance(spaces.action, Box | Discrete)):
        raise spaces.refusal(
            f"The controller needs a Box observation of at most {_MAX_OBSERVED} numbers, and a "
            "Box or Discrete action, as in CartPole-v1, Acrobot-v1 or Pendulum-v1."
        )


def output_count(spaces: Spaces) -> int:
    """One for each number of a Box action, or for each choice. Two choices share one output."""
    if isinstance(spaces.action, Discrete) and spaces.action.n != 2:
        return int(spaces.action.n)
    return size_of(spaces.action)


def task_versions(env_id: str) -> dict[str, str]:
    """The versions of the optional libraries that the task needs."""
    return extras.require("mujoco", env_id) if is_mujoco(env_id) else {}


@dataclass(frozen=True, eq=False)
class RuleParameters(Parameters):
    samples: int = parameter(
        256, "N, the masks drawn in each iteration", "ours", at_least=1, at_most=1_000_000
    )
    learning_rate: float = parameter(0.15, "η", "paper", at_least=0, at_most=1e6)
    rule: str = parameter(
        "rsrp",
        "Whether ρ moves, or its logit as in Seung's hedonistic rule",
        "paper",
        choices=("rsrp", "hedonistic"),
    )
    optimiser: str = parameter(
        "adam", "What makes a step of g", "authors' code", choices=OPTIMISERS
    )
    transform: str = parameter("rank", "What makes weights of rewards", "ours", choices=TRANSFORMS)
    rank_gain: float = parameter(
        1.0, "Factor on the weights of rank and strict", "paper", above=0, at_most=1e6
    )
    decay: float = parameter(
        0.0, "The share of ρ - 1/2 that is lost in each iteration", "paper", at_least=0, at_most=1
    )
    epsilon: float = parameter(
        0.001, "ε, the least distance of ρ from 0 and 1", "paper", at_least=1e-4, at_most=0.5
    )
    shuffled: bool = parameter(False, "A control: deal the rewards to the masks at random", "ours")

    @property
    def eta(self) -> float:
        return self.learning_rate


@dataclass(frozen=True, eq=False)
class TaskParameters(Parameters):
    env: str = parameter("", "A Gymnasium task, in place of CartPole's twin", "ours")
    iterations: int = parameter(30, "T, the number of updates", "ours", at_least=1, at_most=10**7)
    evaluations: int = parameter(
        16, "Episodes whose mean return is the score", "ours", at_least=1, at_most=10_000
    )
    max_steps: int = parameter(
        1000, "An episode ends here at the latest", "paper", at_least=1, at_most=10**7
    )
    budget: int = parameter(
        0, "Unless 0: stop once training has taken this many task steps", "ours", at_least=0
    )
    stop_at: float = parameter(
        0.0, "Unless 0: stop once the score is this high", "ours", at_least=0
    )

    @property
    def task(self) -> TaskChoice:
        return TaskChoice(CART_POLE, DT).or_env(self.env)

    def has_enough(self, progress: Progress) -> bool:
        """Whether the budget of steps is spent, or the score at which to stop is reached."""
        steps, score = (progress.logged(name)[-1] for name in ("steps", "score"))
        return bool(0 < self.budget <= steps or 0 < self.stop_at <= score)

    def check(self) -> None:
        task_versions(self.env)
        check_spaces(self.task.spaces)


@dataclass(frozen=True, eq=False)
class NetworkParameters(TaskParameters):
    tau_m: Quantity = parameter(10 * ms, "Membrane time constant", "authors' code", above=0)
    tau_syn: Quantity = parameter(5 * ms, "Decay of the synaptic current", "authors' code", above=0)
    tau_out: Quantity = parameter(10 * ms, "Decay of an output", "authors' code", above=0)
    input_gain: float = parameter(
        2.0, "R_in, times the root of the number observed", "authors' code"
    )
    R_rec: float = parameter(0.25, "Effect of a spike on a neuron", "authors' code")
    R_out: float = parameter(5 / 128**0.5, "Effect of a spike on an output", "authors' code")
    hold: int = parameter(
        33, "Steps of 0.5 ms for each observation", "authors' code", at_least=1, at_most=10_000
    )
    normalise: bool = parameter(
        True, "Whether observations are z-scored over all earlier iterations", "ours"
    )

    @property
    def task(self) -> TaskChoice:
        return replace(super().task, step=self.hold * DT)

    @property
    def sizes(self) -> tuple[int, int]:
        """How many numbers the network observes, and how many outputs it has."""
        spaces = self.task.spaces
        return size_of(spaces.observation), output_count(spaces)


def _cart_pole_bounds(p: TaskParameters) -> dict[str, tuple[float, float]]:
    return {} if p.env else {"score": (0, min(p.max_steps, 500))}


@dataclass(frozen=True)
class ControlExperiment[P: TaskParameters](Experiment[P]):
    first_simulation: str = (
        "the first iteration's sampled networks (the first 64, unless their masks are packed), "
        "each playing one episode"
    )
    twins: tuple[str, ...] = (CART_POLE,)
    goal: Goal | None = Goal("score")
    bounds: Callable[[Any], Mapping[str, tuple[float, float]]] = field(default=_cart_pole_bounds)
    humanoid: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """By scale, the settings that the paper changes for Humanoid."""

    def settle(self, reading: str, scale: str, changes: Mapping[str, Any]) -> P:
        settled = super().settle(reading, scale, changes)
        if settled.env != HUMANOID:
            return settled
        return super().settle(reading, scale, {**self.humanoid.get(scale, {}), **changes})
