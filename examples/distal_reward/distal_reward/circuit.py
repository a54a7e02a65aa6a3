"""The diagram of the agent, and the story that opens the paper's page of the report."""

from rewardspikes.authoring import Arrow, Circuit, Formula, Part, Story, sketches

PLAY = Circuit(
    "One input cell for each node of the maze drives one cell for each action. Pairs of spikes "
    "leave a trace in a synapse, and dopamine turns that trace into a change of strength.",
    parts={
        "task": Part(
            "The task: a T-maze",
            "one arm ends in reward",
            "task",
            centre=(262, 52),
            width=210,
            objects=("task", "observation", "action"),
            sketch=sketches.T_MAZE,
        ),
        "inputs": Part(
            "{n} inputs", "one for each node", "cells", (262, 172), 210, ("inputs",), 13
        ),
        "dopamine": Part(
            "Dopamine d", "the reward,\nless its mean", "reward", (70, 172), 124, ("dopamine",)
        ),
        "plastic": Part(
            "{n} synapses s", "each keeps a trace c", "plastic", (262, 276), 210, ("plastic",), 26
        ),
        "cells": Part(
            "{n} action cells", "the most active one acts", "cells", (262, 380), 210, ("cells",), 2
        ),
    },
    arrows=(
        Arrow("task", "inputs"),
        Arrow("task", "dopamine", "teaches", via=((70, 52),)),
        Arrow("dopamine", "plastic", "teaches", via=((70, 276),)),
        Arrow("inputs", "plastic"),
        Arrow("plastic", "cells", via=((300, 330),)),
        Arrow("cells", "plastic", "teaches", "pairing", label_at=(194, 335), via=((224, 330),)),
        Arrow("cells", "task", "drives", "action", (424, 216), via=((394, 380), (394, 52))),
    ),
    bookkeeping=("recorder",),
)

STORY = Story(
    question="How can a reward find the synapse that earned it some seconds earlier?",
    mechanism="Pairs of spikes leave a slowly fading trace, and dopamine makes the trace count.",
    result="The synapse whose pairings are rewarded becomes the strongest.",
    figure="strengths",
    rule=[
        Formula("d(s)/d(t) = c*d", "", "Trace times dopamine changes the strength.", ["plastic.s"])
    ],
    claims_shown={"strengths": "R1"},
)
