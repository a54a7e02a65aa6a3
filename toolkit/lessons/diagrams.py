"""Puts diagrams into a notebook's text, so that they show before any cell has been run."""

import base64
import re

from rewardspikes.figures.circuits import circuit_svg, sketches
from rewardspikes.figures.circuits.description import Arrow, Circuit, Part
from rewardspikes.figures.circuits.drawing import draw

FROM_SCRATCH = Circuit(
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
_ARENA = Circuit(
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
_OWN = {"from_scratch": FROM_SCRATCH, "the_arena": _ARENA}


def with_diagrams(markdown: str) -> str:
    """Fills in each `![text](diagram:NAME)`. JupyterLab shows no SVG as a cell's attachment."""

    def address(match: re.Match[str]) -> str:
        name = match[1]
        svg = draw(_OWN[name], inherit_colours=False) if name in _OWN else circuit_svg(name)
        return f"(data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()})"

    return re.sub(r"\(diagram:([\w.]+)\)", address, markdown)
