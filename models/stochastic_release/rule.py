"""Reward-optimised stochastic release plasticity: Algorithm 1, for any kind of task."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ...experiments.definition.parameters import Parameters, parameter
from .kernel import Kernel
from .masks import Masks
from .progress import State

TRANSFORMS = ("rank", "strict", "raw", "history")
OPTIMISERS = ("sgd", "momentum", "adam")
RULE = """
theta_i ~ Bernoulli(rho), for i = 1 to N, each held for a whole episode or batch
w = transform(R)  # eq. 18
g = sum(w_i*(theta_i - rho))/N  # eq. 2
rho = clip(rho + eta*optimiser(g), epsilon, 1 - epsilon)  # eq. 3
rho = clip(sigmoid(logit(rho) + eta*optimiser(g)), epsilon, 1 - epsilon)  # hedonistic: eqs 12 to 14
"""


@dataclass(frozen=True, eq=False)
class RuleParameters(Parameters):
    samples: int = parameter(
        256, "N, the masks drawn in each iteration", "ours", at_least=2, at_most=1_000_000
    )
    learning_rate: float = parameter(0.15, "η", "paper", at_least=0, at_most=1e6)
    rule: str = parameter(
        "rsrp", "Whether ρ moves, or its logit as in Seung's hedonistic rule", "paper",
        choices=("rsrp", "hedonistic"),
    )  # fmt: skip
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


def centred_ranks(rewards: np.ndarray) -> np.ndarray:
    """From -1/2 to 1/2. Ties share their mean rank, so the sum is 0."""
    return (stats.rankdata(rewards) - 1) / (len(rewards) - 1) - 0.5


def strict_ranks(rewards: np.ndarray) -> np.ndarray:
    """Eq. 18. Ties all get the lowest of their ranks."""
    return np.searchsorted(np.sort(rewards), rewards) / len(rewards) - 0.5


def natural_gradient(masks: Masks, weights: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """Eq. 2, which estimates ρ(1 - ρ) ∂J/∂ρ."""
    return (masks.weighted_sum(weights) - rho * weights.sum()) / len(weights)


def optimise(optimiser: str, gradient: np.ndarray, state: State) -> np.ndarray:
    """The step for a rate of 1. The optimiser keeps what it must remember in `state`."""
    if optimiser == "sgd":
        return gradient
    if optimiser == "momentum":
        state["velocity"] = 0.9 * state.get("velocity", 0) + gradient
        return state["velocity"]
    state["updates"] = updates = state.get("updates", 0) + 1
    state["mean"] = 0.9 * state.get("mean", 0) + 0.1 * gradient
    state["square"] = 0.999 * state.get("square", 0) + 0.001 * gradient**2
    mean, square = state["mean"] / (1 - 0.9**updates), state["square"] / (1 - 0.999**updates)
    return mean / (np.sqrt(square) + 1e-8)


def entropy(rho: np.ndarray) -> float:
    """In bits per synapse."""
    return float(-np.mean(rho * np.log2(rho) + (1 - rho) * np.log2(1 - rho)))


class Rule:
    """All that it learns is kept in `state`, which a checkpoint can hold."""

    def __init__(self, p: RuleParameters, synapses: int, state: State, kernel: Kernel) -> None:
        self._p, self._state, self._kernel = p, state, kernel
        state.setdefault("rho", np.full(synapses, 0.5))

    @property
    def rho(self) -> np.ndarray:
        return self._state["rho"]

    def sample(self, rng: np.random.Generator) -> Masks:
        return Masks.sample(self.rho, self._p.samples, rng, self._kernel)

    def likeliest(self, count: int = 1) -> Masks:
        return Masks.likeliest(self.rho, count, self._kernel)

    def learn(self, masks: Masks, rewards: np.ndarray, rng: np.random.Generator) -> None:
        p, rho = self._p, self.rho
        weights = self._transform(rng.permutation(rewards) if p.shuffled else rewards)
        step = p.eta * optimise(p.optimiser, natural_gradient(masks, weights, rho), self._state)
        moved = special.expit(special.logit(rho) + step) if p.rule == "hedonistic" else rho + step
        if p.decay:
            moved -= p.decay * (rho - 0.5)
        self._state["rho"] = np.clip(moved, p.epsilon, 1 - p.epsilon, out=moved)  # eq. 3

    def _transform(self, rewards: np.ndarray) -> np.ndarray:
        p = self._p
        if p.transform == "raw":
            return rewards
        if p.transform == "history":
            previous = self._state.get("mean_reward", rewards.mean())
            self._state["mean_reward"] = rewards.mean()
            return rewards - previous
        return p.rank_gain * (centred_ranks if p.transform == "rank" else strict_ranks)(rewards)
