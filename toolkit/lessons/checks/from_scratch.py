"""Lesson 1."""

from typing import Any

import numpy as np

from rewardspikes.lessons.checking import Wrong, compare, number


def _share_left(answer: Any) -> str:
    cases = (0.0, 0.3), (0.2, 0.2), (0.2, 0.02), (1.0, 2.0)
    compare(answer, cases, lambda delay, tau: np.exp(-delay / tau), "Solve de/dt = -e/tau_e.")
    return "After five time constants, under 1% is left."


def _next_trace(answer: Any) -> str:
    def expected(e: float, x: float, spike: int, rho: float, dt: float, tau_e: float) -> float:
        return e - dt * e / tau_e + x * (spike - rho * dt)

    # Loosely, so that an exact decay passes too.
    compare(answer, [(1, 0, 0, 20, 0.001, 0.1)], expected, "With no input it only decays.", 1e-3)
    cases = (0, 2, 0, 20, 0.001, 0.1), (0, 2, 1, 20, 0.001, 0.1), (-1, 0.5, 1, 80, 0.002, 0.5)
    compare(
        answer, cases, expected, "A step expects rho*dt spikes, and x scales the surprise.", 1e-2
    )
    return "A spike raises the trace at once, and silence lowers it slowly. On average they cancel."


def _baseline(answer: Any, train: Any) -> str:
    baseline = number(answer)
    reached, _ = train(other_reward=0.8, baseline=baseline)
    share = reached[:, -50:].mean()
    result = f"The goal was reached in {share:.1%} of those episodes."
    if share < 0.8:
        raise Wrong(
            f"{result} M is {1 - baseline:.2g} at the goal, and {0.8 - baseline:.2g} in the other "
            "arm. What the two have in common is only noise, so bring both nearer to zero."
        )
    return f"{result} Any baseline near the two rewards keeps the mean update, with far less noise."


JUDGES = {"1.1": _share_left, "1.2": _next_trace, "1.3": _baseline}
