"""The published runs of this paper, and the commands that fitted its readings."""

from rewardspikes.analyses.plans import (
    FITTING_SEEDS,
    Fitting,
    FollowUpSweep,
    PublicationPlan,
    PublishedPart,
    grid,
)

_HARDEST = "--set same_inputs=true --set onset_spread=30ms"
_MATCHING = (
    "--vary mu=0.02:0.5:log --vary sigma2=0.2:40:log --vary gamma=0.5:0.98 "
    "--vary gamma_for=cell,synapse --maximise lead --trials 96"
)

_FITTINGS = (
    Fitting(
        "at_spike",
        "`local` is fitted to the hardest case: the reversed distractor, at a random onset.",
        f"search predictive_rule.selection --set trace=at_spike {_HARDEST} {_MATCHING}",
    ),
    Fitting(
        "at_reward",
        "The same search, with the temporal trace taken as a late reward arrives.",
        "search predictive_rule.selection --set trace=at_reward --set reward_pulse=10ms "
        f"{_HARDEST} {_MATCHING}",
    ),
    Fitting(
        "reward_replay",
        "The reward cell sets off a replay only in a narrow range of its learning rate.",
        "sweep predictive_rule.t_maze --set reward_replay=true --metric reverse_replay "
        f"--vary eta_reward_cell=0.001,0.0015,0.002,0.0025,0.003,0.005 --seeds 16 {FITTING_SEEDS}",
    ),
)


PLAN = PublicationPlan(
    picture="selection",
    parts=[
        PublishedPart("working", "paper"),
        PublishedPart("local", "paper", ["selection", "selection_map", "t_maze", "variants"]),
        PublishedPart("printed", "paper", ["selection"]),
    ],
    follow_ups=[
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
    unswept=dict.fromkeys(["C6", "C7"], "Under `local`, ξ holds only a sequence's first inputs.")
    | {"C13": "The fitting sought only a sooner answer to the target."},
    fittings=_FITTINGS,
    best="local",
    finding="The thesis has no results. With our changes and fitted values, its rule selects a "
    "rewarded sequence and replays a route, but neither tells order nor bridges a late reward",
)
