"""The published runs of this paper, and the commands that fitted its readings."""

from rewardspikes.analyses.dynamic_synapse.claims import CLAIMS
from rewardspikes.analyses.plans import (
    FITTING_SEEDS,
    IN_FITTINGS,
    Fitting,
    FollowUpSweep,
    PublicationPlan,
    PublishedPart,
    grid,
)

_TEXTS_START = (
    "--set w_low=0.5 --set w_high=0.5 --set centre_low=0.45 --set centre_high=0.55 "
    "--set crossings_per_period=1"
)

_FITTINGS = (
    Fitting(
        "beta",
        "From the text's start, the base of eq. 3 decides whether a period of 2 s is in reach.",
        f"sweep dynamic_synapse.cpg --scale paper --set traces=false {_TEXTS_START} "
        f"--vary beta=100:1000000:9:log --seeds 32 {FITTING_SEEDS}",
    ),
)


def _parts(
    reading: str, figures: list[str], learner_figures: list[str], *learner_claims: str
) -> list[PublishedPart]:
    """A reading in two parts, so that the comparisons of learners can be repeated alone.

    `learner_claims` are the beginnings of further ids for the second part.
    """
    ids = [claim.id for claim in CLAIMS]
    starts = "learns", "controls", "P10", *learner_claims
    compared = [name for name in ids if name.startswith(starts)]
    others = [name for name in ids if name not in compared]
    return [
        PublishedPart(reading, "paper", figures, others),
        PublishedPart(reading, "paper", learner_figures, compared, label="learners"),
    ]


PLAN = PublicationPlan(
    picture="fig8",
    parts=[
        *_parts(
            "working",
            ["fig14", "bifurcation", "diffusion", "transmitter", "drift"],
            ["learners", "fig4", "fig6", "fig8", "fig11", "exploration"],
            "L",
            "P",
        ),
        *_parts("calibrated", ["exploration"], ["fig8", "fig11"], "L"),
        *_parts("printed", [], ["fig8"]),
        *_parts("code", [], ["fig8"]),
    ],
    follow_ups=[
        FollowUpSweep(
            ["D7"],
            ["D1"],
            "Fig. 4 gives no centres.",
            grid(centre_low=(0.05, 0.4), centre_high=(0.45, 0.7, 1)),
        ),
        FollowUpSweep(
            ["L2", "L4", "L6"],
            ["L1"],
            "The paper gives neither the synapses' paces nor the threshold of the reward.",
            grid(detuning=(1, 2, 4), y_0=(3.5, 4.5, 5.5)),
        ),
        FollowUpSweep(
            ["P4", "P6"],
            ["P1"],
            "The paper does not say how eq. 8's distances are normalised.",
            grid(goal_scale=(64, 256), punishment_scale=(4, 64)),
        ),
    ],
    unswept={
        "C1": IN_FITTINGS,
        "P8": "[In the figure `drift`](drift-working-paper.png).",
        "D8": "[At other sizes](diffusion-working-paper.png).",
        "P9": "[In the figure `exploration`](exploration-calibrated-paper.png).",
        "P10": "[In the figure `learners`](learners-working-paper.png).",
    },
    fittings=_FITTINGS,
    finding="Chaotic weights learn in all three tasks, but beat random play in PuckWorld only with "
    "the settings of the authors' code. Periodic swings explore about as well as chaos",
)
