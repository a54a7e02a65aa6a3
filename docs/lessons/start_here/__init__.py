"""The lesson “Start here”, with the judges of its exercises."""

from pathlib import Path
from typing import Any

import numpy as np

from rewardspikes.lessons.checking import Wrong, number
from rewardspikes.lessons.contents import Lesson


def _expected_spikes(answer: Any) -> str:
    if not np.isclose(number(answer), 5):
        raise Wrong("Multiply the rate by the duration, with the duration in seconds.")
    return "You are ready for lesson 1."


LESSON = Lesson(
    name="0_start_here",
    title="Start here",
    question="How does a lesson work?",
    minutes=10,
    source=Path(__file__).with_name("notebook.py"),
    judges={"0.1": _expected_spikes},
)
