"""Synaptic bundles: a spiking controller whose motor neurons share weights (Figs 2 to 4)."""

from rewardspikes.definition.catalogue import Model, Reading
from rewardspikes.models.synaptic_bundles.story import STORY

_FIGURES = ("fig2a", "fig2b", "fig2c", "fig2d", "fig3a", "fig3b", "fig4", "map_pools", "map_gain")

MODEL = Model(
    name="synaptic_bundles",
    title="Synaptic bundles: reward-modulated STDP with shared weights holds a mass on a hump",
    citation="T. Kobayashi, S. Yonekura and Y. Kuniyoshi (2026), Synaptic bundle theory for "
    "spike-driven sensor-motor system",
    readings={
        "printed": Reading("As close to the text as can run. It does not learn."),
        "working": Reading("A scaled PSP, a bound on θ, and a reward with a baseline and a gain."),
        "collapse": Reading(
            "As working, with a narrower reward, a higher gain and at most 10 epochs.",
            warning="The collapse reading is fitted to show the effect, so is no evidence for it.",
        ),
        "calibrated": Reading(
            "As working, with a prior on θ, another reward, a score that is stricter on speed, "
            "and 6 epochs. It is the nearest to the paper's three limits that we found.",
            warning="The calibrated reading is fitted at five networks, so is no evidence there.",
        ),
    },
    experiments={
        "train": f"{__name__}.experiments.train:TRAIN",
        "motor_command": f"{__name__}.experiments.motor_command:MOTOR_COMMAND",
    },
    figures={name: f"rewardspikes.figures.synaptic_bundles:{name.upper()}" for name in _FIGURES},
    claims="rewardspikes.analyses.synaptic_bundles.claims:CLAIMS",
    videos={"train": "rewardspikes.video.synaptic_bundles:TRAIN"},
    circuits={"train": "rewardspikes.figures.circuits.synaptic_bundles:TRAIN"},
    story=STORY,
)
