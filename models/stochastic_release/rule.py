"""Reward-optimised stochastic release plasticity: Algorithm 1, for any kind of task."""

import numpy as np

from rewardspikes.environments.control import shuffled_returns
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.kernel import Kernel
from rewardspikes.models.stochastic_release.masks import Masks
from rewardspikes.models.stochastic_release.parameters import RuleParameters
from rewardspikes.training.progress import State, begin_with

RULES = (
    eq.release,
    eq.centred_ranks,
    eq.strict_ranks,
    eq.less_history,
    eq.natural_gradient,
    eq.optimise,
    eq.rsrp_update,
    eq.hedonistic_update,
    eq.likeliest,
)
"""The functions that `Rule` calls, for `Experiment.rules`."""


def entropy(rho: np.ndarray) -> float:
    """The entropy of the release probabilities, in bits per synapse."""
    return float(-np.mean(rho * np.log2(rho) + (1 - rho) * np.log2(1 - rho)))


class Rule:
    """The learning rule. All that it learns is kept in `state`, which a checkpoint can hold."""

    def __init__(self, p: RuleParameters, synapses: int, state: State, kernel: Kernel) -> None:
        self._p, self._state, self._kernel = p, state, kernel
        begin_with(state, "rho", np.full(synapses, 0.5))

    @property
    def rho(self) -> np.ndarray:
        return self._state["rho"]

    def sample(self, rng: np.random.Generator) -> Masks:
        return Masks.sample(self.rho, self._p.samples, rng, self._kernel)

    def likeliest(self, count: int = 1) -> Masks:
        return Masks.likeliest(self.rho, count, self._kernel)

    def learn(self, masks: Masks, rewards: np.ndarray, rng: np.random.Generator) -> None:
        """Updates ρ, after shuffling the rewards if this is the control."""
        self.update(masks, shuffled_returns(rewards, rng) if self._p.shuffled else rewards)

    def update(self, masks: Masks, rewards: np.ndarray) -> None:
        p = self._p
        gradient = eq.natural_gradient(masks, self._transform(rewards), self.rho)
        step = p.eta * eq.optimise(p.optimiser, gradient, self._state)
        update = eq.hedonistic_update if p.rule == "hedonistic" else eq.rsrp_update
        self._state["rho"] = update(self.rho, step, p.decay, p.epsilon)

    def _transform(self, rewards: np.ndarray) -> np.ndarray:
        p = self._p
        if p.transform == "raw":
            return rewards
        if p.transform == "history":
            previous = self._state.get("mean_reward", rewards.mean())
            self._state["mean_reward"] = rewards.mean()
            return eq.less_history(rewards, previous)
        ranks = eq.centred_ranks if p.transform == "rank" else eq.strict_ranks
        return p.rank_gain * ranks(rewards)
