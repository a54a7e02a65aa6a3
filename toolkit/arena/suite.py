"""The arena's tasks, each with its chance level and its best return."""

import math
from dataclasses import dataclass

import gymnasium

from rewardspikes.analyses.statistics import mean
from rewardspikes.environments.spaces import spaces_of
from rewardspikes.environments.survey import play_at_random, survey_of
from rewardspikes.environments.tasks import VARIANTS, short_double_well
from rewardspikes.environments.tasks.cart_pole import ENV_ID as CART_POLE
from rewardspikes.environments.tasks.pendulum import ENV_ID as PENDULUM
from rewardspikes.environments.tasks.trials import TrialRules

CUE = "rewardspikes/Cue-v0"
GRADED = {
    "distractors": "Distracting inputs",
    "delay": "Delay of the reward (steps)",
    "gap": "Gap after the cue (steps)",
    "noise": "SD of the reward's noise",
}
"""The abilities that have levels of difficulty, with their axis labels. Cue-v0 is level 0."""
OWN = "your task"
_CHANCE_STEPS = 30_000


@dataclass(frozen=True)
class ArenaTask:
    env: str
    ability: str
    chance: float
    best: float
    """The best possible return, or the return of a good controller. NaN if none is known."""
    level: float = math.nan
    chance_error: float = 0.0
    """Half the 95% interval of `chance`, if `chance` is estimated from a short random play."""

    @property
    def name(self) -> str:
        return self.env.removeprefix("rewardspikes/")

    def normalised[T](self, returns: T) -> T:
        """0 at chance, and 1 at the best return."""
        return (returns - self.chance) / (self.best - self.chance)  # pyright: ignore


def _trials(env: str) -> ArenaTask:
    rules = TrialRules(**VARIANTS[env])
    for ability in GRADED:
        if level := getattr(rules, ability):
            return ArenaTask(env, ability, rules.chance, rules.best, level)
    ability = "cue" if rules.cued else "bandit" if math.isinf(rules.swap_every) else "swap"
    return ArenaTask(env, ability, rules.chance, rules.best)


SUITE = (
    *map(_trials, VARIANTS),
    # Measured by tests/arena/oracles.py, but for CartPole's best, which is its time limit.
    ArenaTask(CART_POLE, "motor control", 22.3, 500.0),
    ArenaTask(short_double_well.ENV_ID, "motor control", 23.7, 94.1),
    ArenaTask(PENDULUM, "motor control", -1232.0, -149.0),
)


def suite_of(scale: str) -> list[ArenaTask]:
    """`quick` leaves out the hardest level of each ability."""
    hardest = {task.ability: task for task in SUITE if task.ability in GRADED}.values()
    return [task for task in SUITE if scale != "quick" or task not in hardest]


def find_task(env: str) -> ArenaTask:
    """A task of the suite, with or without "rewardspikes/", or any other Gymnasium task.

    Another task's chance level is measured. Its best return is its `reward_threshold`, if any.
    """
    for task in SUITE:
        if env == task.env or (env == task.name and env not in gymnasium.registry):
            return task
    spaces_of(env)
    limit = survey_of(env).episode_steps
    chance = mean(play_at_random(env, _CHANCE_STEPS, max_episode_steps=limit).returns)
    threshold = getattr(gymnasium.registry.get(env.rpartition(":")[2]), "reward_threshold", None)
    best = threshold if threshold is not None and threshold > chance.value else math.nan
    return ArenaTask(env, OWN, chance.value, best, chance_error=chance.high - chance.value)
