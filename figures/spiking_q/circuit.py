"""The circuit of the spiking Q-learning paper's Fig. 1A."""

from rewardspikes.authoring import Arrow, Circuit, Part
from rewardspikes.figures.circuits.sketches import CART_POLE

TRAIN = Circuit(
    "One neuron fires for the present state. Each of its synapses is a counter that holds a Q "
    "value, which spikes of R and G count up, and spikes of P and A count down.",
    {
        "task": Part(
            "CartPole",
            "its state is sorted into bins",
            "task",
            (232, 52),
            220,
            ("task", "observation", "action", "agent"),
            sketch=CART_POLE,
        ),
        "rewards": Part("R", "reward", "reward", (40, 166), 64, ("rewards",)),
        "penalties": Part("P", "failure", "reward", (114, 166), 64, ("penalties",)),
        "states": Part(
            "{n} state neurons S", "one fires at a time", "cells", (254, 166), 176, ("states",), 19
        ),
        "masks": Part("E", "explores", "cells", (410, 166), 80, ("masks",), 2),
        "counters": Part(
            "{n} counter synapses",
            "each holds Q(state, action) in a few bits",
            "plastic",
            (186, 280),
            330,
            ("counters", "columns"),
            38,
        ),
        "discounted": Part(
            "{n} neurons G", "fire at the rate γQ", "cells", (100, 402), 158, ("discounted",), 2
        ),
        "actions": Part(
            "{n} action neurons A",
            "fire at the rate Q; one wins",
            "cells",
            (338, 402),
            204,
            ("actions",),
            2,
        ),
    },
    (
        Arrow("task", "rewards", "teaches", via=((40, 52),)),
        Arrow("task", "penalties", "teaches", via=((140, 116), (114, 116))),
        Arrow("task", "states"),
        Arrow("task", "masks", via=((410, 72),)),
        Arrow("rewards", "counters", "teaches", "up", (56, 222), ((40, 218),)),
        Arrow("penalties", "counters", "teaches", "down", (138, 222)),
        Arrow("states", "counters", via=((254, 222),)),
        Arrow("counters", "discounted", via=((126, 340),)),
        Arrow("discounted", "counters", "teaches", "up", (58, 346), ((74, 340),)),
        Arrow("counters", "actions", via=((322, 340),)),
        Arrow("actions", "counters", "teaches", "down", (246, 346), ((270, 340),)),
        Arrow("masks", "actions", "inhibits"),
        Arrow("actions", "task", "drives", "push", (408, 29), ((470, 402), (470, 36))),
    ),
    bookkeeping=("tally", "recorder", "first", "done", "transition", "learning"),
)
