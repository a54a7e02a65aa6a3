"""Synaptic bundles: a spiking controller whose motor neurons share weights (Figs 2 to 4)."""

from rewardspikes.authoring import Model, Reading

_ANALYSES = "rewardspikes.analyses.synaptic_bundles"
_FIGURES = "rewardspikes.figures.synaptic_bundles"

MODEL = Model(
    name="synaptic_bundles",
    title="Synaptic bundles: reward-modulated STDP with shared weights holds a mass on a hump",
    citation="T. Kobayashi, S. Yonekura and Y. Kuniyoshi (2026), Synaptic bundle theory for "
    "spike-driven sensor-motor system",
    readings={
        "printed": Reading("As close to the text as can run. It does not learn."),
        "working": Reading(
            "A PSP scaled by 1/9, a bound on θ, and a reward with a baseline and a gain. All "
            "three were fitted so that the model learns."
        ),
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
        "gradient": f"{__name__}.experiments.gradient:GRADIENT",
    },
    arena={"synaptic_bundles": f"{__name__}.arena:ENTRANT"},
    claims=f"{_ANALYSES}.claims:CLAIMS",
    figures={
        "fig2a": f"{_FIGURES}.paper:FIG2A",
        "fig2b": f"{_FIGURES}.paper:FIG2B",
        "fig2c": f"{_FIGURES}.paper:FIG2C",
        "fig2d": f"{_FIGURES}.paper:FIG2D",
        "fig3a": f"{_FIGURES}.paper:FIG3A",
        "fig3b": f"{_FIGURES}.paper:FIG3B",
        "fig4": f"{_FIGURES}.paper:FIG4",
        "scaling": f"{_FIGURES}.paper:SCALING",
        "map_pools": f"{_FIGURES}.paper:MAP_POOLS",
        "map_gain": f"{_FIGURES}.paper:MAP_GAIN",
    },
    videos={"train": f"{_FIGURES}.video:TRAIN"},
    circuits={"train": f"{_FIGURES}.circuit:TRAIN"},
    story=f"{_FIGURES}.story:STORY",
    lab=f"{_FIGURES}.lab:DEMO",
    lesson="rewardspikes.course.synaptic_bundles:LESSON",
    published=f"{_ANALYSES}.published:PLAN",
)
