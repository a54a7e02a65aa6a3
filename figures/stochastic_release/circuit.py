"""The recurrent controller, and the rule that acts between its episodes."""

from rewardspikes.authoring import Arrow, Circuit, Part
from rewardspikes.figures.circuits.sketches import CART_POLE

CONTROL = Circuit(
    "A recurrent network plays each episode with its own random mask θ of the synapses that "
    "release. The release probabilities ρ then move towards the masks that earned most.",
    {
        "task": Part(
            "CartPole",
            "",
            "task",
            (330, 44),
            196,
            ("task", "observation", "action"),
            sketch=CART_POLE,
        ),
        "ranks": Part(
            "Ranked returns",
            "among N episodes,\neach with its own mask",
            "reward",
            (90, 142),
            168,
            rule="centred_ranks",
        ),
        "rho": Part(
            "Probabilities ρ",
            "one for each synapse:\nhow often it releases",
            "plastic",
            (90, 262),
            168,
            rule="rsrp_update",
        ),
        "inputs": Part(
            "{n} inputs", "each also with a minus sign", "cells", (330, 142), 196, ("inputs",), 4
        ),
        "neurons": Part(
            "{n} spiking neurons",
            "half excite, and half inhibit",
            "cells",
            (330, 262),
            196,
            ("neurons", "recurrent"),
            256,
        ),
        "outputs": Part(
            "Output y", "its sign is the action", "cells", (330, 372), 196, ("outputs",)
        ),
    },
    (
        Arrow("task", "inputs"),
        Arrow("inputs", "neurons", "drives", "θ", (342, 206)),
        Arrow("neurons", "neurons", "drives", "θ", (444, 238), ((454, 246), (454, 278))),
        Arrow("neurons", "outputs", "drives", "θ", (342, 326)),
        Arrow("outputs", "task", "drives", "push", (452, 36), ((472, 372), (472, 44))),
        Arrow("task", "ranks", "teaches", "return", (160, 37), ((90, 44),)),
        Arrow("ranks", "rho", "teaches"),
        Arrow("rho", "neurons", "drives", "draws\nall θ", (201, 238)),
    ),
    bookkeeping=("tally",),
    build="rewardspikes.models.stochastic_release.network:build",
)
