"""The reward-driven predictive rule: a neuron learns to predict its inputs, gated by reward.

The rule comes from a thesis that reports no experiment. Three experiments come from Saponati &
Vinck (2023), whose rule it extends, and two from this project. `layer.PredictiveLayer` puts the
rule into a network of your own.
"""

from rewardspikes.authoring import Model, Reading

_ANALYSES = "rewardspikes.analyses.predictive_rule"
_FIGURES = "rewardspikes.figures.predictive_rule"

MODEL = Model(
    name="predictive_rule",
    title="The reward-driven predictive rule, from two inputs to replay in a maze",
    citation="An excerpt of a Chinese thesis, without author or title, that extends M. Saponati "
    "and M. Vinck (2023), Nature Communications 14, 4985",
    readings={
        "printed": Reading(
            "The thesis's algorithm: online and additive, with one running temporal trace."
        ),
        "working": Reading(
            "Multiplicative, with a temporal trace for each step of a trial; summed in the maze."
        ),
        "local": Reading(
            "As working, but with one temporal trace for each synapse, which is taken as the cell "
            "fires and kept if the reward is better than usual. It has no label and no clock.",
            warning="The local reading is fitted to select a sequence, so is no evidence for that.",
        ),
    },
    experiments={
        "two_inputs": f"{__name__}.experiments.two_inputs:TWO_INPUTS",
        "sequence": f"{__name__}.experiments.sequence:SEQUENCE",
        "stdp_window": f"{__name__}.experiments.stdp_window:STDP_WINDOW",
        "selection": f"{__name__}.experiments.selection:SELECTION",
        "t_maze": f"{__name__}.experiments.t_maze:T_MAZE",
    },
    arena={"predictive_rule": f"{__name__}.arena:ENTRANT"},
    claims=f"{_ANALYSES}.claims:CLAIMS",
    figures={
        "two_inputs": f"{_FIGURES}.two_inputs:TWO_INPUTS",
        "sequence": f"{_FIGURES}.sequence:SEQUENCE",
        "stdp_window": f"{_FIGURES}.stdp_window:STDP_WINDOW",
        "selection": f"{_FIGURES}.selection:SELECTION",
        "selection_map": f"{_FIGURES}.selection_map:SELECTION_MAP",
        "t_maze": f"{_FIGURES}.t_maze:T_MAZE",
        "variants": f"{_FIGURES}.variants:VARIANTS",
    },
    videos={"t_maze": f"{_FIGURES}.video:T_MAZE"},
    circuits={
        "selection": f"{_FIGURES}.circuit:SELECTION",
        "t_maze": f"{_FIGURES}.circuit:T_MAZE",
    },
    story=f"{_FIGURES}.story:STORY",
    lab=f"{_FIGURES}.lab:DEMO",
    lesson="rewardspikes.course.predictive_rule:LESSON",
    published=f"{_ANALYSES}.published:PLAN",
)
