"""The opening of this paper's page in the report."""

from rewardspikes.authoring import Formula, Story

STORY = Story(
    question="Can a circuit of spiking neurons do Q-learning when each synapse holds only a few "
    "bits?",
    mechanism="Each pair of a state and an action has a counter for its value, which spikes for "
    "reward and for the next state's value count up, and spikes for its own value count down.",
    result="The paper reports that three bits balance a pole as well as ordinary Q-learning does, "
    "and that two bits do not.",
    figure="fig5b",
    rule=(
        Formula(
            "Q(S, A) ← Q(S, A) + alpha*(R + gamma*max(Q(S_next, a), a) - Q(S, A))",
            "1",
            "The value Q of the action A in the state S moves towards the reward R plus the best "
            "value in the next state, which γ discounts. The circuit sends each term as a train of "
            "spikes, and the rate α is the length of a pulse in which they are counted. ET marks "
            "the synapse that was last used; LTP counts it up, and LTD down.",
            ["counters.LTP", "counters.LTD", "counters.Q"],
        ),
    ),
    claims_shown={
        "fig1b": "rates",
        "fig4": "first stable moves",
        "fig5a": "learn3",
        "fig5b": "three_bits learn3 fail2 fast45 lag3 same345",
        "table3": "anova effect tables",
        "table4": "gap2 same345 tables",
        "start_angle": "tilted",
        "timing": "three_bits timing width",
    },
)
