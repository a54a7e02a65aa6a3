"""The start page."""

from typing import Any

import numpy as np

from rewardspikes.lessons.checking import Wrong, number


def _expected_spikes(answer: Any) -> str:
    if not np.isclose(number(answer), 5):
        raise Wrong("Multiply the rate by the duration, with the duration in seconds.")
    return "You are ready for lesson 1."


JUDGES = {"0.1": _expected_spikes}
