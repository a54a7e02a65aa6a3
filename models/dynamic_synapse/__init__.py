"""The dynamic synapse: chaotic weights that learn from reward (Figs 4, 6, 8, 11 and 14)."""

from rewardspikes.authoring import Model, Reading

_ANALYSES = "rewardspikes.analyses.dynamic_synapse"
_FIGURES = "rewardspikes.figures.dynamic_synapse"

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
    experiments={
        "free": f"{__name__}.experiments.free:FREE",
        "linear": f"{__name__}.experiments.linear:LINEAR",
        "cpg": f"{__name__}.experiments.cpg:CPG",
        "puckworld": f"{__name__}.experiments.puckworld:PUCKWORLD",
        "pulse": f"{__name__}.experiments.pulse:PULSE",
    },
    arena={"dynamic_synapse": f"{__name__}.arena:ENTRANT"},
    claims=f"{_ANALYSES}.claims:CLAIMS",
    figures={
        "fig4": f"{_FIGURES}.paper:FIG4",
        "fig6": f"{_FIGURES}.paper:FIG6",
        "fig8": f"{_FIGURES}.paper:FIG8",
        "fig11": f"{_FIGURES}.paper:FIG11",
        "fig14": f"{_FIGURES}.paper:FIG14",
        "bifurcation": f"{_FIGURES}.extensions:BIFURCATION",
        "diffusion": f"{_FIGURES}.extensions:DIFFUSION",
        "transmitter": f"{_FIGURES}.extensions:TRANSMITTER",
        "drift": f"{_FIGURES}.extensions:DRIFT",
        "exploration": f"{_FIGURES}.extensions:EXPLORATION",
        "learners": f"{_FIGURES}.extensions:LEARNERS",
    },
    videos={
        "cpg": f"{_FIGURES}.video:CPG",
        "puckworld": f"{_FIGURES}.video:PUCKWORLD",
    },
    circuits={
        "puckworld": f"{_FIGURES}.circuit:PUCKWORLD",
        "cpg": f"{_FIGURES}.circuit:CPG",
        "linear": f"{_FIGURES}.circuit:LINEAR",
    },
    story=f"{_FIGURES}.story:STORY",
    lab=f"{_FIGURES}.lab:DEMO",
    lesson="rewardspikes.course.dynamic_synapse:LESSON",
    published=f"{_ANALYSES}.published:PLAN",
)
