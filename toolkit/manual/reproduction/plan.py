"""What is published for each paper."""

from rewardspikes.analyses.stochastic_release.measures import lacking
from rewardspikes.manual.reproduction import fitting_plan
from rewardspikes.manual.reproduction.studies import FollowUpSweep, Part, Plan, grid

_IN_FITTINGS = "[In the fitting](#where-the-fitted-values-come-from)."
_FIGS_2_AND_3 = ("fig2a", "fig2b", "fig2c", "fig2d", "fig3a", "fig3b")
_OF_CURVES = "B2 B3 B4 B5 B7 B8 B9".split()
_WITH_CONTROLS = "limits B1 B6 count B10 B11 B12".split()
_BUT_B12 = [*_WITH_CONTROLS[:-1], *_OF_CURVES, "force", "credit"]
# A point at the paper's scale would take most of an hour.
_SMALL_GRID = {"scale": "quick", "seeds": 16, "fixed": {"epochs": 10}}

SYNAPTIC_BUNDLES = Plan(
    "synaptic_bundles",
    "map_pools",
    [
        Part("working", "paper", [f for f in _FIGS_2_AND_3 if f != "fig2d"], _OF_CURVES),
        Part("working", "quick", ["fig2d", "map_pools"], _WITH_CONTROLS),
        Part("working", "quick", ["fig4", "map_gain"], [], label="maps"),
        Part("calibrated", "standard", [*_FIGS_2_AND_3, "map_pools"], _BUT_B12),
        Part("calibrated", "quick", ["fig4"], ["B12"]),
        Part("calibrated", "quick", ["map_gain"], [], label="maps"),
        Part("collapse", "quick", ["fig2d"], ["limits", "B6", "B7", "B8"]),
        Part("printed", "quick", ["fig2d"], ["limits", "B2", "B5", "B6", "B7", "B8"]),
    ],
    [
        FollowUpSweep(
            ["B2"],
            [],
            "The paper gives no formula for the score.",
            grid(score_width=(0.1, 0.2)),
            **_SMALL_GRID,
        ),
        FollowUpSweep(
            ["B5", "B9"],
            ["B4"],
            "The paper's PSP has no prefactor.",
            grid(K=(0.4, 1)),
            **_SMALL_GRID,
        ),
        FollowUpSweep(
            ["B7", "B8"],
            [],
            "The paper gives no formula for the reward.",
            grid(reward_width=[0.5], reward_gain=[300])
            + grid(reward_width=[0.2], reward_gain=(30, 100)),
            **_SMALL_GRID,
        ),
    ],
    {"limits": _IN_FITTINGS, "credit": "It is an intervention, and needs a collapse to remove."}
    | dict.fromkeys(["count", "B10", "B11", "B12"], "The count is valid only under `calibrated`."),
    unfinished=["working", "collapse", "printed"],
    fittings=fitting_plan.SYNAPTIC_BUNDLES,
    best="calibrated",
    finding="Reward-modulated STDP with shared weights holds a mass on a hump. The paper's three "
    "limits appear only in a fitted reading, and are gradual there",
)

DYNAMIC_SYNAPSE = Plan(
    "dynamic_synapse",
    "fig8",
    [
        Part("working", "paper"),
        Part("calibrated", "paper", ["fig8", "fig11", "exploration"]),
        *(Part(reading, "paper", ["fig8"]) for reading in ("printed", "code")),
    ],
    [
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
    {
        "C1": _IN_FITTINGS,
        "P8": "[In the figure `drift`](drift-working-paper.png).",
        "D8": "[At other sizes](diffusion-working-paper.png).",
        "P9": "[In the figure `exploration`](exploration-calibrated-paper.png).",
    },
    fittings=fitting_plan.DYNAMIC_SYNAPSE,
    finding="Chaotically varying weights learn all three tasks. Periodic swings explore about as "
    "well as chaos",
)

SPIKING_Q = Plan(
    "spiking_q",
    "fig5b",
    [
        Part("working", "paper", ["fig4", "fig5b", "start_angle"]),
        Part("calibrated", "paper"),
        Part("printed", "paper", ["fig5b"]),
    ],
    [
        FollowUpSweep(
            ["fail2", "lag3", "anova", "effect", "gap2"],
            ["learn3"],
            "The paper gives the bins no unit, and does not say which steps are transitions.",
            grid(degrees=(True, False), only_changes=(True, False)),
        ),
    ],
    dict.fromkeys(["three_bits", "moves"], _IN_FITTINGS)
    | {
        "tilted": "[At other angles](start_angle-calibrated-paper.png).",
        "fast45": "[At each width](fig5b-calibrated-paper.png).",
    },
    fittings=fitting_plan.SPIKING_Q,
    best="calibrated",
    finding="Q-learning in counter synapses balances a pole. Three bits succeed and two fail, but "
    "only in a fitted reading",
)

PREDICTIVE_RULE = Plan(
    "predictive_rule",
    "selection",
    [
        Part("working", "paper"),
        Part("local", "paper", ["selection", "t_maze", "variants"]),
        Part("printed", "paper", ["selection"]),
    ],
    [
        FollowUpSweep(
            ["C3"],
            ["C4"],
            "The strong input's weight sets when the cell fires.",
            grid(w_strong=(0.08, 0.095, 0.13, 0.16)),
        ),
        FollowUpSweep(
            ["C8"],
            ["C5", "C6"],
            "The thesis gives no value for the tolerance or the suppression.",
            grid(sigma2=(8, 16, 32), mu=(0.05, 0.15)),
        ),
        FollowUpSweep(
            ["C9", "C11"],
            ["C1"],
            "The thesis gives no values, and the eligibility trace decays with tau_m alone.",
            grid(tau_m=("10ms", "30ms", "100ms", "300ms"), v_th=(2, 4)),
        ),
    ],
    dict.fromkeys(["C6", "C7"], "Under `local`, ξ holds only a sequence's first inputs.")
    | {"C13": _IN_FITTINGS},
    fittings=fitting_plan.PREDICTIVE_RULE,
    best="local",
    finding="With fitted values, a predictive rule selects a rewarded sequence and replays a "
    "route. It cannot bridge a late reward",
)


_OF_HUMANOID = "humanoid humanoid_ppo humanoid_reservoir humanoid_es efficiency".split()
_OF_CONTROL = ["cartpole", "reservoir", "es", "ppo", "rstdp", *_OF_HUMANOID]
_OF_VARIANTS = "product entropy symmetry transform balance optimiser seung".split()
STOCHASTIC_RELEASE = Plan(
    "stochastic_release",
    "fig3",
    [
        Part(
            "working", "standard", ["fig3", "fig4", "table1", "fig5"], _OF_CONTROL, label="control"
        ),
        Part("working", "standard", ["fig6"], ["wide", "cnn", "cifar", "rewards"], label="images"),
        Part("working", "standard", ["table2", "scaling"], ["parity", "mnist"], label="largest"),
        Part("working", "standard", ["fig7", "fig8", "fig9"], _OF_VARIANTS, label="variants"),
        Part("working", "standard", ["population"], [], label="population"),
        Part("printed", "standard", [], ["cartpole"], 3, fixed={"iterations": 100, "budget": 0}),
        Part("printed", "standard", [], ["parity", "mnist"], 3, label="largest"),
    ],
    finding="At the paper's population, release probabilities solve CartPole and near "
    "backpropagation on MNIST. Humanoid at that size needs a cluster",
    unswept={
        "rstdp": "[At smaller budgets](fig3-working-standard.png), where it has not yet learnt.",
        "wide": "[At smaller populations](scaling-working-standard.png).",
    },
    unfinished=["working"],
    lacking=lambda: map(lacking, ("mnist", "cifar10", "mujoco", "baselines")),
)

PLANS = (SYNAPTIC_BUNDLES, DYNAMIC_SYNAPSE, SPIKING_Q, PREDICTIVE_RULE, STOCHASTIC_RELEASE)
