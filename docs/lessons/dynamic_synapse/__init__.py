"""The lesson “3. The dynamic synapse”, with the judges of its exercises."""

from pathlib import Path
from typing import Any

import numpy as np
from brian2 import Hz, second

from rewardspikes.experiments import run
from rewardspikes.lessons.checking import Wrong, compare, number
from rewardspikes.lessons.contents import Lesson

_STILL = 0.03
"""A swing below this has died down. Untrained, it is about 0.1."""


def _horizon(answer: Any) -> str:
    compare(
        answer,
        [(1e-3, 1.0, 0.5), (1e-16, 0.1, 0.008)],
        lambda gap, tolerance, exponent: np.log(tolerance / gap) / exponent,
        "Solve gap*exp(exponent*t) = tolerance for t. The natural logarithm is np.log.",
        unit=second,
    )
    return (
        "With a gap of 1e-16, a tolerance of 0.1 and an exponent of 0.01, that is about an hour. "
        "Each further digit of precision adds only four minutes."
    )


def _next_centre(answer: Any) -> str:
    def expected(w_c: float, w: float, n_M: float, k_w: float, k_wc: float, dt: float) -> float:
        return w_c + dt * k_w * n_M * (w - w_c) * (1 + k_wc if w > w_c else 1)

    below = (0.3, 0.1, 0.0, 0.2, 0.4, 0.5), (0.3, 0.1, 2.0, 0.2, 0.4, 0.5)
    compare(
        answer, below, expected, "Return the new centre. Below the old one, k_wc plays no part."
    )
    compare(answer, [(0.3, 0.5, 2.0, 0.2, 0.4, 0.5)], expected, "Above the centre, k_wc counts.")
    return "The centre follows the strength, but only while there is modulator."


def _too_soon(answer: Any) -> str:
    data = run("dynamic_synapse.cpg", seeds=range(4), workers=1, k_b=number(answer, Hz) * Hz)
    if (data["status"] != "ok").any():
        raise Wrong("Some runs diverged at that value. Try a less extreme one.")
    error, swing = data["period_error"].mean().item(), data["last_swing"][:, :2].mean().item()
    result = f"The period ends {error:.0%} off, with swings of {swing:.3f}."
    if swing > _STILL:
        raise Wrong(f"{result} It is still exploring. Raise k_b until they are under {_STILL}.")
    if error <= 0.25:
        raise Wrong(f"{result} It got within 25% before it settled. Raise k_b further.")
    return f"{result} The first few rewards froze it, and without swings it can find no more."


LESSON = Lesson(
    name="3_dynamic_synapse",
    title="3. The dynamic synapse",
    question="Can wandering weights explore?",
    minutes=60,
    source=Path(__file__).with_name("notebook.py"),
    judges={"3.1": _horizon, "3.2": _next_centre, "3.3": _too_soon},
)
