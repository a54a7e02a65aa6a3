"""The published runs of this paper."""

from rewardspikes.analyses.plans import PublicationPlan, PublishedPart
from rewardspikes.analyses.stochastic_release.measures import lacking

_OF_HUMANOID = "humanoid humanoid_ppo humanoid_reservoir humanoid_es efficiency".split()
_OF_CONTROL = ["cartpole", "reservoir", "es", "ppo", "rstdp", *_OF_HUMANOID]
_OF_VARIANTS = "product entropy symmetry transform balance optimiser seung".split()

PLAN = PublicationPlan(
    picture="fig3",
    parts=[
        PublishedPart(
            "working", "standard", ["fig3", "fig4", "table1", "fig5"], _OF_CONTROL, label="control"
        ),
        PublishedPart(
            "working", "standard", ["fig6"], ["wide", "cnn", "cifar", "rewards"], label="images"
        ),
        PublishedPart(
            "working", "standard", ["table2", "scaling"], ["parity", "mnist"], label="largest"
        ),
        PublishedPart(
            "working", "standard", ["fig7", "fig8", "fig9"], _OF_VARIANTS, label="variants"
        ),
        PublishedPart("working", "standard", ["population"], [], label="population"),
        PublishedPart(
            "printed", "standard", [], ["cartpole"], 3, fixed={"iterations": 100, "budget": 0}
        ),
        PublishedPart("printed", "standard", [], ["parity", "mnist"], 3, label="largest"),
    ],
    finding="At the paper's population, release probabilities reach CartPole's best return and "
    "near backpropagation on MNIST. Our runs stop at that return, so stability is not shown, and "
    "neither is Humanoid",
    unswept={
        "rstdp": "[At smaller budgets](fig3-working-standard.png), where it has not yet learnt.",
        "wide": "[At smaller populations](scaling-working-standard.png).",
    },
    unfinished="These runs are smaller than the paper's. We estimate that the `paper` scale would "
    "take 14 days of CPU time without Humanoid, and 4 years with it. These times are extrapolated "
    "from short runs, and are rough, since episodes grow as a controller learns.",
    lacking=lambda: map(lacking, ("mnist", "cifar10", "mujoco", "baselines")),
)
