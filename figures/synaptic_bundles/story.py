"""The opening of this paper's page in the report."""

from rewardspikes.authoring import Formula, Story

STORY = Story(
    question="How many motor neurons, and how many independent synapses, can a spiking controller "
    "have and still learn from reward?",
    mechanism="Two pools of motor neurons push a mass left or right, and reward strengthens the "
    "synapses whose spikes helped to hold it on a hump.",
    result="The paper reports that this needs 6 to 20 neurons in a pool, and that it collapses "
    "when a pool has more than eight bundles, which are sets of neurons that share their weights.",
    figure="map_pools",
    rule=(
        Formula(
            "d(e_i)/d(t) = -e_i/tau_e + I_i/N_post*sum(delta(t - t_j) - rho_j, j)",
            "5",
            "The eligibility trace e_i of synapse i grows when its current I_i meets more spikes "
            "than expected. The bundle's N_post cells fire at the times t_j, and their expected "
            "rates are ρ_j.",
            ["plastic.elig", "credit.surprise_post"],
        ),
        Formula(
            "d(g_i)/d(t) = -g_i/tau_g + r*e_i",
            "6",
            "The reward r turns that trace into g_i, an estimate of the reward's gradient. Each τ "
            "is a time constant.",
            ["plastic.g"],
        ),
        Formula(
            "d(theta_i) = eta*g_i*d(t) + sqrt(2*eta*T)*d(W)",
            "4",
            "The parameter θ_i climbs the gradient at the rate η, with noise dW of temperature T.",
            ["plastic.theta"],
        ),
        Formula(
            "w_i = exp(theta_i - theta_0)",
            "3",
            "That sets the weight w_i, with the offset θ_0. It is 0 unless θ_i is positive.",
            ["plastic.w"],
        ),
    ),
    claims_shown={
        "fig2a": "B1 B2",
        "fig2b": "B3",
        "fig2c": "B4 B5",
        "fig2d": "B6 B7 B8",
        "fig3a": "B10 direction pools",
        "fig3b": "B11 bundles step",
        "fig4": "B12 predicts",
        "scaling": "scaling",
        "map_pools": "limits",
    },
)
