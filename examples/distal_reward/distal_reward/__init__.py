"""Dopamine-modulated STDP credits a synapse for a reward that comes seconds later (Fig. 1)."""

from rewardspikes.authoring import Model, Reading

MODEL = Model(
    name="distal_reward",
    title="Distal reward: an eligibility trace finds the synapse that earned a late reward",
    citation="E. M. Izhikevich (2007), Cerebral Cortex 17, 2443-2452, doi:10.1093/cercor/bhl152",
    readings={"working": Reading("The author's rule, among a few cells that fire at random.")},
    experiments={
        "reinforce": "distal_reward.experiment:REINFORCE",
        "play": "distal_reward.agent:PLAY",
    },
    figures={"strengths": "distal_reward.results:STRENGTHS"},
    claims="distal_reward.results:CLAIMS",
    videos={"play": "distal_reward.agent:VIDEO"},
    circuits={"play": "distal_reward.circuit:PLAY"},
    story="distal_reward.circuit:STORY",
    arena={"distal_reward": "distal_reward.arena:ENTRANT"},
    lab="distal_reward.lab:DEMO",
)
