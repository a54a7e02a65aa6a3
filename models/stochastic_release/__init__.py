"""Stochastic release plasticity: control and classification from reward alone (Figs 3 to 9)."""

from rewardspikes.authoring import Model, Reading

_ANALYSES = "rewardspikes.analyses.stochastic_release"
_FIGURES = "rewardspikes.figures.stochastic_release"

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
    arena={"stochastic_release": f"{__name__}.arena:ENTRANT"},
    claims=f"{_ANALYSES}.claims:CLAIMS",
    figures={
        "fig3": f"{_FIGURES}.control:FIG3",
        "fig4": f"{_FIGURES}.control:FIG4",
        "table1": f"{_FIGURES}.control:TABLE1",
        "fig5": f"{_FIGURES}.control:FIG5",
        "fig6": f"{_FIGURES}.classification:FIG6",
        "table2": f"{_FIGURES}.classification:TABLE2",
        "fig7": f"{_FIGURES}.classification:FIG7",
        "fig8": f"{_FIGURES}.classification:FIG8",
        "fig9": f"{_FIGURES}.classification:FIG9",
        "scaling": f"{_FIGURES}.population:SCALING",
        "population": f"{_FIGURES}.population:POPULATION",
    },
    videos={
        "control": f"{_FIGURES}.video:CONTROL",
        "es": f"{_FIGURES}.video:ES",
        "rstdp": f"{_FIGURES}.video:RSTDP",
    },
    circuits={"control": f"{_FIGURES}.circuit:CONTROL"},
    story=f"{_FIGURES}.story:STORY",
    lab=f"{_FIGURES}.lab:DEMO",
    lesson="rewardspikes.course.stochastic_release:LESSON",
    published=f"{_ANALYSES}.published:PLAN",
)
