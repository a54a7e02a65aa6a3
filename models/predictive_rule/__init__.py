"""The reward-driven predictive rule: a neuron learns to predict its inputs, gated by reward.

The rule comes from a thesis that reports no experiment. Three experiments come from Saponati &
Vinck (2023), whose rule it extends, and two from this project. `layer.PredictiveLayer` puts the
rule into a network of your own.
"""

from rewardspikes.definition.catalogue import Model, Reading
from rewardspikes.models.predictive_rule.story import STORY

_NAMES = ("two_inputs", "sequence", "stdp_window", "selection", "t_maze")
_FIGURES = *_NAMES, "variants"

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
    experiments={name: f"{__name__}.experiments.{name}:{name.upper()}" for name in _NAMES},
    figures={
        name: f"rewardspikes.figures.predictive_rule.{name}:{name.upper()}" for name in _FIGURES
    },
    claims="rewardspikes.analyses.predictive_rule.claims:CLAIMS",
    videos={"t_maze": "rewardspikes.video.predictive_rule:T_MAZE"},
    circuits={
        name: f"rewardspikes.figures.circuits.predictive_rule:{name.upper()}"
        for name in ("selection", "t_maze")
    },
    story=STORY,
)
