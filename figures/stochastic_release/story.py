"""The opening of this paper's page in the report."""

from rewardspikes.authoring import Formula, Story

STORY = Story(
    question="Can a network learn hard tasks from reward alone, if all that a synapse can change "
    "is how often it transmits?",
    mechanism="Many copies of the network each draw at random which synapses release, and the "
    "release probabilities move towards the copies that earned most.",
    result="The paper calls this rule RSRP, and reports that it matches PPO, a standard method of "
    "deep reinforcement learning, in control, and comes near backpropagation on images.",
    figure="fig3",
    rule=(
        Formula(
            "theta ~ Bernoulli(rho)",
            "",
            "A synapse releases (θ = 1) with the probability ρ. One draw for all synapses is a "
            "mask, which holds for a whole episode.",
            ["release"],
        ),
        Formula(
            "Delta(rho) = eta/N*sum((theta_i - rho)*R_i, i)",
            "2",
            "Of N masks θ_i, those with a high reward R_i pull ρ towards them, at the rate η. The "
            "rewards are first replaced by their ranks, centred on 0.",
            ["natural_gradient", "centred_ranks"],
        ),
        Formula(
            "rho ← clip(rho + Delta(rho), epsilon, 1 - epsilon)",
            "3",
            "The probability stays a small ε away from 0 and 1, so that exploration never ends.",
            ["rsrp_update"],
        ),
    ),
    claims_shown={
        "fig3": "parity cartpole reservoir es rstdp humanoid humanoid_ppo",
        "fig4": "cartpole ppo humanoid_ppo",
        "fig5": "efficiency humanoid_es",
        "table1": "parity cartpole reservoir es rstdp humanoid_reservoir humanoid_es",
        "fig6": "cnn cifar rewards",
        "table2": "parity mnist wide",
        "fig7": "product",
        "fig8": "entropy symmetry",
        "fig9": "transform balance",
        "scaling": "mnist wide cnn cifar",
    },
)
