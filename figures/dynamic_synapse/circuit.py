"""The three learners of the dynamic-synapse paper: Figs 10, 7 and 5."""

from rewardspikes.authoring import Arrow, Circuit, Part
from rewardspikes.figures.circuits.sketches import OSCILLATOR, PUCK_WORLD

_TASK = "task", "observation", "action"
_SWINGS = "each strength w swings\naround its centre w_c"


def _dendrite(x: float, y: float) -> Part:
    note = "shares its\nreceptors\namong them"
    return Part("Dendrite", note, "other", (x, y), 94, ("tree_pool", "tree_dendrites"))


def _exchange(x: float, y: float) -> tuple[Arrow, ...]:
    return (
        Arrow("tree", "dendrite", via=((x, y - 10),)),
        Arrow("dendrite", "tree", via=((x, y + 10),)),
    )


def _modulator(note: str, y: float, group: str = "critic") -> Part:
    return Part("Modulator n_M", note, "reward", (66, y), 122, (group,))


def _tree(y: float, size: int, *others: str) -> Part:
    objects = "tree", *others
    return Part("{n} dynamic synapses", _SWINGS, "plastic", (240, y), 194, objects, size)


PUCKWORLD = Circuit(
    "Sensors drive four motor neurons through dynamic synapses. Their strengths swing, and the "
    "modulator pulls each centre towards the strength of the moment.",
    {
        "task": Part(
            "PuckWorld",
            "reach a goal, avoid a chaser",
            "task",
            (240, 52),
            206,
            _TASK,
            sketch=PUCK_WORLD,
        ),
        "sensors": Part(
            "{n} sensors", "velocity, goal and escape", "cells", (240, 162), 184, ("sensors",), 12
        ),
        "modulator": _modulator("when reward is\nabove the usual", 162),
        "tree": _tree(270, 12, "inputs"),
        "dendrite": _dendrite(414, 270),
        "motor": Part(
            "{n} motor neurons", "one for each direction", "cells", (240, 378), 184, ("motor",), 4
        ),
    },
    (
        Arrow("task", "sensors"),
        Arrow("task", "modulator", "teaches", "reward", (104, 45), ((66, 52),)),
        Arrow("modulator", "tree", "teaches", via=((66, 270),)),
        Arrow("sensors", "tree"),
        *_exchange(352, 270),
        Arrow("tree", "motor"),
        Arrow("motor", "task", "drives", "push", (408, 45), ((472, 378), (472, 52))),
    ),
    bookkeeping=("tally", "recorder"),
)
CPG = Circuit(
    "Two dynamic synapses set the period of an oscillator. Whenever the period comes nearer to its "
    "target, the modulator pulls each centre towards the strength of the moment.",
    {
        "task": Part(
            "An oscillator",
            "its period should be 2 s",
            "task",
            (240, 52),
            184,
            _TASK,
            sketch=OSCILLATOR,
        ),
        "modulator": _modulator("when the error\nhas fallen", 140),
        "tree": _tree(222, 6),
        "dendrite": _dendrite(414, 222),
    },
    (
        Arrow("task", "modulator", "teaches", "reward", (108, 45), ((66, 52),)),
        Arrow("modulator", "tree", "teaches", via=((66, 222),)),
        *_exchange(352, 222),
        Arrow("tree", "task", "drives", "two strengths\nset its period", (294, 136)),
    ),
    bookkeeping=("recorder",),
)
LINEAR = Circuit(
    "A neuron sums constant inputs through dynamic synapses. While its output is high and rising, "
    "the modulator pulls each centre towards the strength of the moment.",
    {
        "tree": _tree(56, 6),
        "dendrite": _dendrite(414, 56),
        "modulator": _modulator("while y is high\nand rising", 140, "neuron"),
        "neuron": Part(
            "A linear neuron",
            "its output y sums\ninput i times strength w_i",
            "cells",
            (240, 222),
            184,
            ("neuron",),
        ),
    },
    (
        *_exchange(352, 56),
        Arrow("tree", "neuron", "drives", "input i is\nthe number i", (292, 140)),
        Arrow("neuron", "modulator", "teaches", via=((66, 222),)),
        Arrow("modulator", "tree", "teaches", via=((66, 56),)),
    ),
)
