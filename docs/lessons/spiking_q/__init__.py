"""The lesson “4. Spiking Q-learning”, with the judges of its exercises."""

from pathlib import Path
from typing import Any

import numpy as np

from rewardspikes.experiments import run
from rewardspikes.lessons.checking import Wrong, compare, number
from rewardspikes.lessons.contents import Lesson
from rewardspikes.models.spiking_q.coding import cart_pole_coding

_PATH, _LEVELS_PER_STEP = 13, 2


def _counter_after(answer: Any) -> str:
    def circuit(reward: int, best_next: int) -> float:
        data = run(
            "spiking_q.script",
            counters=(3, 1, best_next, 1),
            states=(0, 1),
            forced=(0, -1),
            rewards=(0, reward),
            workers=1,
        )
        return data["Q"][0, 0, 0, -1].item()

    compare(
        answer, [(1, 6), (-1, 5), (2, 3)], circuit, "In the picture, count the spikes of γa, or G."
    )
    compare(answer, [(3, 8), (-8, 4)], circuit, "The counter runs from 1 to 8.")
    return "The circuit agrees. Its discount subtracts one level, where eq. 1 multiplies."


def _bits_needed(answer: Any) -> str:
    bits = number(answer)
    if bits % 1 or not 1 <= bits <= 64:
        raise Wrong("Give a whole number of bits, from 1 to 64.")
    needed = _PATH * _LEVELS_PER_STEP + 1
    if 2**bits < needed:
        raise Wrong(f"That gives {2**bits:.0f} levels. By Exercise 4.1, how many does a step cost?")
    if 2 ** (bits - 1) >= needed:
        raise Wrong("That is enough, but fewer will do.")
    return f"The path takes {needed} levels. A counter's width limits how far ahead it can see."


def _state_of(answer: Any) -> str:
    coding = cart_pole_coding(degrees=True)

    def expected(angle: float, spin: float) -> int:
        bins = map(np.searchsorted, coding.edges, (0, 0, angle, spin))
        sizes = [len(edges) + 1 for edges in coding.edges]
        return int(np.ravel_multi_index(tuple(bins), sizes, order="F"))

    angles = -3.0, -0.05, -0.005, 0.005, 0.05, 3.0
    cases = [(angle, spin) for spin in (-5.0, 0.1, 5.0) for angle in angles]
    compare(answer, cases, expected, "Count the edges below each value. A bin of spin is worth 6.")
    return "In state 17 the pole leans right and is falling right, so a push to the left is fatal."


LESSON = Lesson(
    name="4_spiking_q",
    title="4. Spiking Q-learning",
    question="How few bits can hold a value?",
    minutes=60,
    source=Path(__file__).with_name("notebook.py"),
    judges={"4.1": _counter_after, "4.2": _bits_needed, "4.3": _state_of},
)
