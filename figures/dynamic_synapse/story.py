"""The opening of this paper's page in the report."""

from rewardspikes.authoring import Formula, Story

STORY = Story(
    question="Can synapses explore by themselves, with no noise added to the network?",
    mechanism="Receptors flow between a dendrite and its synapses, so that each strength swings "
    "chaotically around a centre, and reward pulls the centre towards the strength that earned it.",
    result="The paper reports that this trains a single neuron, tunes an oscillator, and steers a "
    "puck to a goal while it avoids a chaser.",
    figure="learners",
    rule=(
        Formula(
            "d(w_c)/d(t) = k_w*(w - w_c)*n_M*(1 + k_wc*int(w > w_c))",
            "23",
            "While reward releases the modulator n_M, the centre w_c moves towards the strength w "
            "at the rate k_w. It moves faster upwards, by k_wc, since the swings dwell below it. "
            "A condition in square brackets is 1 if it holds, and otherwise 0.",
            ["tree.operant", "tree.w_c"],
        ),
        Formula(
            "d(b)/d(t) = k_b*b*n_M",
            "24",
            "The modulator also raises the damping b, at the rate k_b, so exploration dies down.",
            ["tree.b"],
        ),
        Formula(
            "d(w)/d(t) = v*c_d*int(v > 0) + v*(w/V)*int(v < 0)",
            "17",
            "Receptors move at the rate v, from the dendrite, where their concentration is c_d, "
            "or from the synapse, whose capacity V follows from w_c.",
            ["tree.flow"],
        ),
        Formula(
            "d(v)/d(t) = 1/r*(c_d - w/V + a*sign(v)*sqrt(abs(v)) - b*v)",
            "18",
            "That rate has the inertia r and the positive feedback a, which make w swing.",
            ["tree.v"],
        ),
    ),
    claims_shown={
        "learners": "learns controls P10",
        "fig4": "D1 D2 D3 D4",
        "fig6": "learns L1 L2 L3 L4 L5 L6",
        "fig8": "learns C1 C2",
        "fig11": "learns P1 P2 P3 P4 P5 P6 P7 P8",
        "fig14": "D6",
        "bifurcation": "D1",
        "diffusion": "D8 D9",
        "transmitter": "E1 E2 E3",
        "drift": "P8",
        "exploration": "P9",
    },
)
