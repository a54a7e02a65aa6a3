"""Spiking Q-learning: low-bit counter synapses hold the Q table (Figs 1 to 5, Tables 3 and 4)."""

from rewardspikes.authoring import Model, Reading

_ANALYSES = "rewardspikes.analyses.spiking_q"
_FIGURES = "rewardspikes.figures.spiking_q"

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
    arena={
        "spiking_q": f"{__name__}.arena:ENTRANT",
        "tabular_q": f"{__name__}.arena:TABULAR",
    },
    claims=f"{_ANALYSES}.claims:CLAIMS",
    figures={
        "fig1b": f"{_FIGURES}.waveforms:FIG1B",
        "fig2b": f"{_FIGURES}.waveforms:FIG2B",
        "fig2c": f"{_FIGURES}.waveforms:FIG2C",
        "fig4": f"{_FIGURES}.waveforms:FIG4",
        "fig5a": f"{_FIGURES}.learning:FIG5A",
        "fig5b": f"{_FIGURES}.learning:FIG5B",
        "table3": f"{_FIGURES}.variance:TABLE3",
        "table4": f"{_FIGURES}.variance:TABLE4",
        "start_angle": f"{_FIGURES}.learning:START_ANGLE",
        "timing": f"{_FIGURES}.timing:TIMING",
        "reward_spike": f"{_FIGURES}.timing:REWARD_SPIKE",
    },
    videos={"train": f"{_FIGURES}.video:TRAIN"},
    circuits={"train": f"{_FIGURES}.circuit:TRAIN"},
    story=f"{_FIGURES}.story:STORY",
    lab=f"{_FIGURES}.lab:DEMO",
    lesson="rewardspikes.course.spiking_q:LESSON",
    published=f"{_ANALYSES}.published:PLAN",
)
