"""The lesson “5. The predictive rule”, with the judges of its exercises."""

from pathlib import Path
from typing import Any

import numpy as np
from brian2 import ms
from scipy.optimize import approx_fprime

from rewardspikes.experiments import run
from rewardspikes.lessons.checking import Wrong, compare, number
from rewardspikes.lessons.contents import Lesson

_MARGIN = 0.05
_TAU_M_MS = 10


def _weight_change(answer: Any) -> str:
    def descent(x: Any, v: float, w: Any, p: Any, eta: float, R: float) -> Any:
        def loss(moved: np.ndarray) -> float:
            return np.sum((x - (v + p @ (moved - w)) * moved) ** 2) / 2

        return -eta * R * np.asarray(approx_fprime(w, loss))

    direct = [([1.0, 0.0], 0.5, [0.2, 0.4], [0.0, 0.0], 0.1, 2.0)]
    compare(answer, direct, descent, "With p = 0, only the first term is left.", 1e-4)
    both = [([1.0, 0.0, 0.5], 0.8, [0.2, 0.4, 0.1], [1.5, 0.3, 2.0], 0.1, 0.5)]
    compare(answer, both, descent, "The dot product of the error with w is one number.", 1e-4)
    return "It is the gradient. The first term fits w to the input; the second credits its past."


def _too_much_mu(answer: Any) -> str:
    def answered(mu: float) -> float:
        data = run("predictive_rule.selection", seeds=range(4), workers=1, mu=mu)
        return data["target_response"].mean().item()

    mu = number(answer)
    if mu < _MARGIN:
        raise Wrong("So little suppression cannot silence the cell. Go higher.")
    if answered(mu) >= 0.5:
        raise Wrong("The cell still fires for at least half of the targets. Go higher.")
    if not answered(mu - _MARGIN) >= 0.5:
        raise Wrong(f"It misses most targets at {mu - _MARGIN:.3g} too. Go lower.")
    return "So μ has a window. The thesis gives no value for it, and ours is fitted."


def _time_constant(answer: Any) -> str:
    value = number(answer, ms)
    if 0 < value < 0.1:
        raise Wrong(f"That is {value:g} ms. A plain number counts as ms here, and not as seconds.")
    if np.isclose(value, _TAU_M_MS, 0.1):
        raise Wrong("That is how v and p decay. How many such factors has each term of the update?")
    if not np.isclose(value, _TAU_M_MS / 2, 0.1):
        raise Wrong("Put x = 0 into the error, and write each term of the update with v and p.")
    return "The update fades twice as fast as the membrane forgets."


LESSON = Lesson(
    name="5_predictive_rule",
    title="5. The predictive rule",
    question="Can reward pick a rare sequence?",
    minutes=60,
    source=Path(__file__).with_name("notebook.py"),
    judges={"5.1": _weight_change, "5.2": _too_much_mu, "5.3": _time_constant},
)
