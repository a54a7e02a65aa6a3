"""The opening of this paper's page in the report."""

from rewardspikes.authoring import Formula, Story

STORY = Story(
    question="Can a neuron that predicts its own inputs learn a rare, rewarded sequence, and "
    "ignore common ones that earn less?",
    mechanism="Reward scales what each synapse learns from the error of the prediction, and a "
    "factor Γ weakens input that does not match a remembered trace of the target sequence.",
    result="The thesis argues that this suppresses distractors, but it reports no experiment, so "
    "the tests are ours or those of the work that it extends.",
    figure="selection",
    rule=(
        Formula(
            "Delta(w) = eta*R*(eps*v + dot(eps, w)*p - mu*(1 - Gamma)*p)",
            "",
            "The weights w change at the rate η, scaled by the reward R. The first two terms lower "
            "the error ε, and the third, of strength μ, suppresses what does not match. Under "
            "`working`, the change is also multiplied by w.",
            ["layer_synapses.w", "layer_synapses.g", "layer_synapses.suppression"],
        ),
        Formula(
            "eps = x - v*w",
            "",
            "The error is the input x minus its prediction from the cell's potential v.",
            ["layer_synapses.eps"],
        ),
        Formula(
            "p ← alpha*p + x",
            "",
            "The eligibility trace p remembers recent input, and leaks by the factor α as v does.",
            ["layer_synapses.q"],
        ),
        Formula(
            "xi ← gamma*xi + (1 - gamma)*p",
            "",
            "The temporal trace ξ is a slow mean of p, with the memory γ.",
            ["layer_synapses.trace"],
        ),
        Formula(
            "Gamma = exp(-norm(xi - p)**2/(2*sigma**2))",
            "",
            "The consistency Γ is 1 if p equals ξ, and falls to 0 beyond the tolerance σ.",
            ["layer_cells.Gamma"],
        ),
    ),
    claims_shown={
        "two_inputs": "C1",
        "sequence": "C2",
        "stdp_window": "C3 C4",
        "selection": "C5 C6 C7 C8",
        "selection_map": "C16",
        "t_maze": "C12",
        "variants": "C13 C14",
    },
)
