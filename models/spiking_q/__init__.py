"""Spiking Q-learning: low-bit counter synapses hold the Q table (Figs 1 to 5, Tables 3 and 4)."""

from rewardspikes.definition.catalogue import Model, Reading
from rewardspikes.models.spiking_q.story import STORY

_FIGURES = ("fig1b", "fig2b", "fig2c", "fig4", "fig5a", "fig5b", "table3", "table4", "start_angle")

MODEL = Model(
    name="spiking_q",
    title="Spiking Q-learning: low-bit counter synapses balance a pole",
    citation="D. Shin et al. (2026), Frontiers in Neuroscience 20:1738140",
    readings={
        "printed": Reading("Bins in radians, an update at every step, potentials that run on."),
        "working": Reading(
            "Bins in degrees, an update when the state changes, potentials zeroed at every step.",
            warning="The working reading is fitted to CartPole from an exactly upright start.",
        ),
        "calibrated": Reading(
            "As working, with the bins of the BOXES task, random ties and a little noise.",
            warning="The calibrated reading is fitted to the effect, so is no evidence for it.",
        ),
    },
    experiments={
        "train": f"{__name__}.experiments.train:TRAIN",
        "script": f"{__name__}.experiments.script:SCRIPT",
    },
    figures={name: f"rewardspikes.figures.spiking_q:{name.upper()}" for name in _FIGURES},
    claims="rewardspikes.analyses.spiking_q.claims:CLAIMS",
    videos={"train": "rewardspikes.video.spiking_q:TRAIN"},
    circuits={"train": "rewardspikes.figures.circuits.spiking_q:TRAIN"},
    story=STORY,
)
