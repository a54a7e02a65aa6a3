"""The controller of the synaptic-bundle paper's Fig. 1."""

from rewardspikes.authoring import Arrow, Circuit, Part
from rewardspikes.figures.circuits.sketches import DOUBLE_WELL

_POOL = "bundles", "motor", "pools"
_CELLS = "N_m cells, which\nexcite each other"

TRAIN = Circuit(
    "Sensors drive two pools of N_m motor neurons, which compete and push the mass. Each pool has "
    "N_b bundles, and the cells of a bundle share their weights.",
    {
        "task": Part(
            "A mass on a hump",
            "",
            "task",
            (235, 44),
            210,
            ("task", "observation", "action"),
            sketch=DOUBLE_WELL,
        ),
        "sensors": Part(
            "{n} sensors", "each prefers one value", "cells", (235, 152), 210, ("sensors",), 60
        ),
        "critic": Part("Reward R", "above its\nrecent mean", "reward", (58, 152), 100, ("critic",)),
        "plastic": Part(
            "Plastic synapses w",
            "one for each sensor and bundle",
            "plastic",
            (235, 244),
            226,
            ("plastic",),
        ),
        "left": Part("Left pool", _CELLS, "cells", (78, 346), 132, _POOL),
        "inhibitory": Part(
            "Inhibition", "N_m/2 cells", "cells", (235, 346), 104, ("inhibitory", "inhibition")
        ),
        "right": Part("Right pool", _CELLS, "cells", (392, 346), 132, _POOL),
        "command": Part(
            "Motor command A",
            "right spikes minus left ones",
            "other",
            (235, 436),
            210,
            ("command",),
        ),
    },
    (
        Arrow("task", "sensors", label="position, velocity", label_at=(300, 104)),
        Arrow("task", "critic", "teaches", via=((58, 44),)),
        Arrow("sensors", "plastic"),
        Arrow("critic", "plastic", "teaches", via=((58, 244),)),
        Arrow("plastic", "left", via=((170, 288), (90, 288))),
        Arrow("plastic", "right", via=((300, 288), (380, 288))),
        Arrow("right", "plastic", "teaches", "spikes of\nboth pools", (408, 220), ((430, 244),)),
        Arrow("left", "inhibitory", via=((161, 334),)),
        Arrow("right", "inhibitory", via=((309, 334),)),
        Arrow("inhibitory", "left", "inhibits", via=((161, 358),)),
        Arrow("inhibitory", "right", "inhibits", via=((309, 358),)),
        Arrow("left", "command", via=((78, 428),)),
        Arrow("right", "command", via=((392, 428),)),
        Arrow("command", "task", "drives", "force", (408, 37), ((472, 448), (472, 44))),
    ),
    bookkeeping=("tally", "recorder", "restarted", "resting"),
)
