"""The lesson “1. From scratch”, with the judges of its exercises."""

from pathlib import Path
from typing import Any

import numpy as np

from rewardspikes.figures.circuits import sketches
from rewardspikes.figures.circuits.description import Arrow, Circuit, Part
from rewardspikes.lessons.checking import Wrong, compare, number
from rewardspikes.lessons.contents import Lesson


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


_CIRCUIT = Circuit(
    "One input cell for each node of a maze drives a noisy neuron, whose spikes turn the agent. "
    "The reward sets a modulator, which turns each synapse's trace into a change of its weight.",
    {
        "task": Part(
            "The task: a T-maze",
            "one arm ends in reward",
            "task",
            (262, 52),
            210,
            ("task", "observation", "action"),
            sketch=sketches.T_MAZE,
        ),
        "inputs": Part(
            "{n} input cells x", "one for each node", "cells", (262, 172), 210, ("inputs",), 13
        ),
        "modulator": Part(
            "Modulator M",
            "the reward,\nless a baseline",
            "reward",
            (70, 172),
            124,
            ("modulate", "neuron"),  # the neuron holds M for its synapses
        ),
        "synapses": Part(
            "{n} synapses w", "each keeps a trace e", "plastic", (262, 276), 210, ("synapses",), 13
        ),
        "neuron": Part(
            "One noisy neuron",
            "fires at random, at the rate ρ",
            "cells",
            (262, 376),
            210,
            ("neuron",),
            1,
        ),
    },
    (
        Arrow("task", "inputs", "drives", "sense", (288, 119)),
        Arrow("task", "modulator", "teaches", "modulate", (108, 44), ((70, 52),)),
        Arrow("modulator", "synapses", "teaches", via=((70, 276),)),
        Arrow("inputs", "synapses"),
        Arrow("synapses", "neuron", via=((300, 330),)),
        Arrow("neuron", "synapses", "teaches", "surprise", (192, 335), ((224, 330),)),
        Arrow(
            "neuron",
            "task",
            "drives",
            "act:\na spike\nturns right",
            (436, 204),
            ((394, 376), (394, 52)),
        ),
    ),
)
LESSON = Lesson(
    name="1_from_scratch",
    title="1. From scratch",
    question="How can a late reward teach a synapse?",
    minutes=90,
    source=Path(__file__).with_name("notebook.py"),
    judges={"1.1": _share_left, "1.2": _next_trace, "1.3": _baseline},
    diagrams={"from_scratch": _CIRCUIT},
)
