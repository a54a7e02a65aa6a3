"""The predictive rule in one cell, and in the maze."""

from rewardspikes.authoring import Arrow, Circuit, Part, sketches

SELECTION = Circuit(
    "A cell predicts its inputs x from its potential v, and reward scales what it learns from the "
    "error. Input that does not match the temporal trace ξ is suppressed.",
    {
        "stimulus": Part(
            "{n} inputs x",
            "a rare target sequence,\nand frequent distractors",
            "cells",
            (240, 62),
            200,
            ("stimulus",),
            30,
            sketches.SEQUENCE,
        ),
        "reward": Part("Reward R", "higher for\nthe target", "reward", (56, 62), 96, ("teacher",)),
        "synapses": Part(
            "Predictive synapses w",
            "error ε = x − v w\neligibility trace p",
            "plastic",
            (240, 186),
            200,
            ("layer_synapses",),
            30,
        ),
        "trace": Part(
            "Trace ξ",
            "remembers\nthe target's p",
            "other",
            (422, 186),
            104,
            ("layer_table", "layer_cells"),
        ),
        "cell": Part(
            "One cell",
            "leaky integrate-and-fire,\nwith the potential v",
            "cells",
            (240, 314),
            200,
            ("layer_cells",),
        ),
    },
    (
        Arrow("stimulus", "synapses"),
        Arrow("reward", "synapses", "teaches", "scales each\nchange", (104, 130), ((56, 186),)),
        Arrow("synapses", "cell", via=((200, 254),)),
        Arrow("cell", "synapses", "teaches", "prediction", (310, 260), ((270, 254),)),
        Arrow("synapses", "trace"),
        Arrow("trace", "synapses", "teaches", "match Γ", (392, 119), ((422, 126), (310, 126))),
    ),
    bookkeeping=("shift",),
)
T_MAZE = Circuit(
    "Place cells drive one grid cell for each node of the maze. Grid cells learn to predict their "
    "neighbours and the reward, so that activity runs ahead along the rewarded route.",
    {
        "task": Part(
            "A T-maze",
            "one arm ends in reward",
            "task",
            (240, 52),
            200,
            ("task", "observation", "action", "agent"),
            sketch=sketches.T_MAZE,
        ),
        "place": Part(
            "{n} place cells", "fire near their node", "cells", (280, 164), 170, ("place",), 130
        ),
        "reward": Part(
            "Reward R",
            "scales each change",
            "reward",
            (86, 164),
            150,
            ("reward_input", "modulation"),
        ),
        "synapses": Part(
            "Predictive synapses w",
            "those between the cells below learn",
            "plastic",
            (240, 262),
            260,
            ("layer_synapses",),
        ),
        "cells": Part(
            "Grid cells and a reward cell",
            "one grid cell for each node",
            "cells",
            (240, 366),
            260,
            ("layer_cells",),
            14,
        ),
    },
    (
        Arrow("task", "place"),
        Arrow("task", "reward", "teaches", via=((86, 52),)),
        Arrow("place", "synapses"),
        Arrow("reward", "synapses", "teaches", via=((86, 262),)),
        Arrow("synapses", "cells", via=((200, 310),)),
        Arrow("cells", "synapses", "drives", "spikes", (306, 314), ((280, 310),)),
        Arrow("cells", "reward", "teaches", "the cells\nthat fired", (72, 386), ((40, 366),)),
        Arrow(
            "cells",
            "task",
            "drives",
            "turn to the more\nactive arm",
            (404, 28),
            ((460, 366), (460, 52)),
        ),
    ),
    bookkeeping=("recorder",),
)
