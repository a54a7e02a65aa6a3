"""The lesson “7. The arena”, with the judges of its exercises."""

from pathlib import Path
from typing import Any

import numpy as np

from rewardspikes.analyses.arena.aggregates import interquartile_mean
from rewardspikes.arena.suite import find_task
from rewardspikes.figures.circuits.description import Arrow, Circuit, Part
from rewardspikes.lessons.checking import Wrong, compare, number
from rewardspikes.lessons.contents import Lesson


def _bandit_score(answer: Any) -> str:
    def expected(share: float) -> float:
        return 2 * share - 1

    compare(answer, [(0.5,)], expected, "That agent earns as much as guessing does.")
    compare(answer, [(1.0,)], expected, "Even the best agent is not paid for every choice.")
    compare(answer, [(0.75,), (0.1,)], expected, "Work out its mean return first.")
    return "A score of 0.5 means three right choices in four, whatever the levers pay."


def _best_without_memory(answer: Any) -> str:
    value, task = number(answer), find_task("Gap1-v0")
    if value >= task.best:
        raise Wrong("Count the trials. And what does the agent see when its action counts?")
    if not np.isclose(value, task.chance):
        raise Wrong("Give the return of a whole episode. How often is one fixed action right?")
    return "That is what guessing earns. No rule can learn what its network cannot see."


def _interquartile_mean(answer: Any) -> str:
    def expected(scores: np.ndarray) -> float:
        return interquartile_mean([scores]).value

    compare(answer, [([0, 0.2, 0.6, 9],)], expected, "Drop a quarter at each end.")
    mixed = [([0.9, -3, 0.1, 1, 0.2, 0.95, 0, 0.3],)]
    compare(answer, mixed, expected, "Sort first, and then average the middle half.")
    return "One wild run cannot move it, and it still uses half of the runs."


_CIRCUIT = Circuit(
    "An encoder turns a task's observation into input for any learner, and a decoder turns its "
    "output into an action. In the control, the reward is that of a random earlier step.",
    {
        "task": Part("Any task", "the same for every learner", "task", (280, 36), 210),
        "encoder": Part("Encoder", "turns an observation into input", "other", (280, 126), 210),
        "reward": Part(
            "Reward", "in the control, that of\na random earlier step", "reward", (82, 126), 148
        ),
        "learner": Part("A learner", "a paper's network and its rule", "plastic", (280, 216), 210),
        "decoder": Part("Decoder", "turns output into an action", "other", (280, 306), 210),
    },
    (
        Arrow("task", "encoder"),
        Arrow("task", "reward", "teaches", via=((82, 36),)),
        Arrow("reward", "learner", "teaches", via=((82, 216),)),
        Arrow("encoder", "learner"),
        Arrow("learner", "decoder"),
        Arrow("decoder", "task", "drives", "action", (446, 174), ((420, 306), (420, 36))),
    ),
)
LESSON = Lesson(
    name="7_arena",
    title="7. The arena",
    question="Which rule suits which problem?",
    minutes=60,
    source=Path(__file__).with_name("notebook.py"),
    judges={"7.1": _bandit_score, "7.2": _best_without_memory, "7.3": _interquartile_mean},
    diagrams={"the_arena": _CIRCUIT},
)
