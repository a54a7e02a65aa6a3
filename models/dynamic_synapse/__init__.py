"""The dynamic synapse: chaotic weights that learn from reward (Figs 4, 6, 8, 11 and 14)."""

from rewardspikes.definition.catalogue import Model, Reading
from rewardspikes.models.dynamic_synapse.story import STORY

_EXPERIMENTS = ("free", "linear", "cpg", "puckworld", "pulse")
_FIGURES = (
    "fig4 fig6 fig8 fig11 fig14 bifurcation diffusion transmitter drift exploration learners"
).split()

MODEL = Model(
    name="dynamic_synapse",
    title="The dynamic synapse: weights explore by chaotic receptor flow, and reward fixes them",
    citation="T. Wei and B. Webb (2018), A model of operant learning based on chaotically varying "
    "synaptic strength, Neural Networks, doi:10.1016/j.neunet.2018.08.006",
    readings={
        "printed": Reading(
            "Table 1's values, and from the authors' code only what the text omits."
        ),
        "working": Reading(
            "The learning rates and the bound on damping of the authors' code, detuned synapses "
            "in the linear neuron, and zero crossings timed between steps."
        ),
        "code": Reading("The settings of the authors' code."),
        "calibrated": Reading(
            "As working, with the oscillator started and timed as the text says, and a "
            "compensation by lobes in PuckWorld.",
            warning="The calibrated reading is fitted to Figs 8 and 11, so is no evidence there.",
        ),
    },
    experiments={name: f"{__name__}.experiments.{name}:{name.upper()}" for name in _EXPERIMENTS},
    figures={name: f"rewardspikes.figures.dynamic_synapse:{name.upper()}" for name in _FIGURES},
    claims="rewardspikes.analyses.dynamic_synapse.claims:CLAIMS",
    videos={
        name: f"rewardspikes.video.dynamic_synapse:{name.upper()}" for name in ("cpg", "puckworld")
    },
    circuits={
        name: f"rewardspikes.figures.circuits.dynamic_synapse:{name.upper()}"
        for name in ("puckworld", "cpg", "linear")
    },
    story=STORY,
)
