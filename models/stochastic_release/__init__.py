"""Stochastic release plasticity: control and classification from reward alone (Figs 3 to 9)."""

from rewardspikes.definition.catalogue import Model, Reading
from rewardspikes.models.stochastic_release.story import STORY

_FIGURES = "fig3 fig4 table1 fig5 fig6 table2 fig7 fig8 fig9 scaling population".split()

MODEL = Model(
    name="stochastic_release",
    title="Stochastic release plasticity: synapses learn a release probability from reward alone",
    citation="Y. Sun, W. Liao, J. Li, X. Zhang, G. Wang, Z. Ma and S. Song (2025), "
    "Reward-optimizing learning using stochastic release plasticity, "
    "Front. Neural Circuits 19:1618506",
    readings={
        "printed": Reading("Plain gradient steps and eq. 18's ranks. CartPole is not learnt."),
        "working": Reading("Tied rewards share a rank; Adam for control; the code's soft recall."),
    },
    experiments={
        "control": f"{__name__}.experiments.control:CONTROL",
        "classify": f"{__name__}.experiments.classify:CLASSIFY",
        "es": f"{__name__}.experiments.es:ES",
        "rstdp": f"{__name__}.experiments.rstdp:RSTDP",
        "ppo": f"{__name__}.experiments.ppo:PPO",
        "backprop": f"{__name__}.experiments.backprop:BACKPROP",
    },
    figures={name: f"rewardspikes.figures.stochastic_release:{name.upper()}" for name in _FIGURES},
    claims="rewardspikes.analyses.stochastic_release.claims:CLAIMS",
    videos={
        name: f"rewardspikes.video.stochastic_release:{name.upper()}"
        for name in ("control", "es", "rstdp")
    },
    circuits={"control": "rewardspikes.figures.circuits.stochastic_release:CONTROL"},
    story=STORY,
)
