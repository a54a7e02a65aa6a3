"""The published runs of this paper, and the commands that fitted its readings."""

from rewardspikes.analyses.plans import (
    FITTING_SEEDS,
    IN_FITTINGS,
    Fitting,
    FollowUpSweep,
    PublicationPlan,
    PublishedPart,
    grid,
)

_SCOUTED = (
    "--set reward_shape=exponential --set reward_v_width=1.4 --set score_v_width=0.36 "
    "--set epochs=6"
)

_FITTINGS = (
    Fitting(
        "limits",
        "The box, and the values that are set, come from the scouting runs on the model's page.",
        f"search synaptic_bundles --claims limits {_SCOUTED} --vary prior_pull=0.27:0.48:log "
        "--vary reward_gain=36:72:log --vary reward_width=0.36:0.52:log --trials 16",
    ),
    Fitting(
        "choices",
        "The other open choices, one at a time. The estimate is the lower success rate inside the "
        "paper's region less the highest outside it, and the aim needs 0.55.",
        "sweep synaptic_bundles --reading calibrated --claims limits "
        f"--points analyses/synaptic_bundles/open_choices.csv --seeds 8 {FITTING_SEEDS}",
    ),
    Fitting(
        "wider",
        "A second search, which also varies the bound on θ, K, and the clearing of traces.",
        "search synaptic_bundles --reading calibrated --claims limits "
        "--vary prior_pull=0.38:0.52:log "
        "--vary reward_gain=50:90:log --vary theta_max=5:5.7 --vary K=0.075:0.115:log "
        "--vary clear_traces=false,true --trials 16",
    ),
)

_FIG2 = ("fig2a", "fig2b", "fig2c", "fig2d")
_OF_CURVES = "B2 B3 B4 B5 B7 B8 B9".split()
_WITH_CONTROLS = "limits B1 B6 count B10 B11 B12".split()
_OF_GRADIENT = "direction pools bundles step scaling".split()
_BUT_B12 = [*_WITH_CONTROLS[:-1], *_OF_CURVES, "force", "credit"]
# A point at the paper's scale would take most of an hour.
_SMALL_GRID = {"scale": "quick", "seeds": 16, "fixed": {"epochs": 10}}


PLAN = PublicationPlan(
    picture="map_pools",
    parts=[
        PublishedPart("working", "paper", _FIG2[:3], _OF_CURVES),
        PublishedPart("working", "quick", ["fig2d", "map_pools"], _WITH_CONTROLS),
        PublishedPart("working", "quick", ["map_gain"], [], label="maps"),
        PublishedPart(
            "working", "standard", ["fig3a", "fig3b", "scaling"], _OF_GRADIENT, label="gradient"
        ),
        PublishedPart("calibrated", "standard", [*_FIG2, "map_pools"], _BUT_B12),
        PublishedPart("calibrated", "quick", [], ["B12"]),
        PublishedPart("calibrated", "quick", ["fig4"], ["predicts"], seeds=32, fixed={"epochs": 6}),
        PublishedPart("calibrated", "quick", ["map_gain"], [], label="maps"),
        PublishedPart("collapse", "quick", ["fig2d"], ["limits", "B6", "B7", "B8"]),
        PublishedPart("printed", "quick", ["fig2d"], ["limits", "B2", "B5", "B6", "B7", "B8"]),
    ],
    follow_ups=[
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
    unswept={
        "limits": IN_FITTINGS,
        "step": "Its rise is smooth in Fig. 3b, and we have not swept it.",
        "scaling": "It tests an explanation of ours, and we have not swept it.",
        "credit": "It is an intervention, and needs a collapse to remove.",
    }
    | dict.fromkeys(["count", "B10", "B11", "B12"], "The count is valid only under `calibrated`."),
    unfinished="The count against the true gradient has not been run at the `paper` scale, which "
    "holds the weights for 8 epochs and has 79 networks in Fig. 4. Nor have most figures and "
    "claims under `working`, `collapse` and `printed`, which would take over 4 CPU hours.",
    fittings=_FITTINGS,
    best="calibrated",
    finding="Reward-modulated STDP with shared weights holds a mass on a hump. The paper's three "
    "limits appear only in a fitted reading, and are gradual there. Incorrect transitions rise "
    "with the network's size, if counted against a direction of our own",
)
