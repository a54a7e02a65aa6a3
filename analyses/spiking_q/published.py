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
from rewardspikes.analyses.spiking_q.claims import CLAIMS
from rewardspikes.models.spiking_q import MODEL

_BOXES = "--set angle_edges=-6,-1,0,1,6 --set velocity_edges=-50,50"
_CANDIDATES = "sweep spiking_q.train --reading calibrated --vary bits=2,3"
_FIRST_ROUND = "--vary only_changes=true,false --seeds 4 --first-seed 3000000"
_LATER_ROUND = "sweep spiking_q.train --reading calibrated --seeds 24 --points analyses/spiking_q"
_CALIBRATED = {
    "angle_edges": "-6,-1,0,1,6",
    "velocity_edges": "-50,50",
    "ties": "random",
    "continuing": "true",
}

_FITTINGS = (
    Fitting(
        "table",
        "With the edges of the BOXES task, the table solves CartPole once its end state leads on "
        "to the next start.",
        f"sweep spiking_q.train --set learner=tabular {_BOXES} --vary continuing=false,true "
        f"--vary ties=first,random --vary start_angle=0,0.05 --seeds 64 {FITTING_SEEDS}",
    ),
    Fitting(
        "leak",
        "At spike level, three bits need a little noise in the action neurons, and no leak.",
        f"search spiking_q.train {_BOXES} --set ties=random --set start_angle=0.05 "
        "--vary phase_noise=0.01:0.12:log --vary leak=0Hz:40Hz --maximise score --trials 32 "
        "--seeds 32",
    ),
    Fitting(
        "noise",
        "`calibrated` has the noise at which three bits do best, as the mean over both starts.",
        f"sweep spiking_q.train {_BOXES} --set ties=random --vary bits=2,3 "
        "--vary phase_noise=0,0.02,0.03,0.04,0.06,0.2 --vary start_angle=0,0.05 "
        f"--seeds 48 {FITTING_SEEDS}",
    ),
    Fitting(
        "restarted",
        "We looked for a reading that is fitted on two and three bits and then predicts four and "
        "five. All candidates keep Table 2's reward rates and the OR gate. The first 72 restart "
        "their potentials at every step.",
        f"{_CANDIDATES} --vary phase_noise=0,0.01,0.02,0.03,0.04,0.06,0.1,0.3,1 "
        f"--vary leak=0Hz,2Hz --vary clock_factor=1,2 {_FIRST_ROUND}",
    ),
    Fitting(
        "free",
        "In 36 more candidates the potentials run on. Of all 108, those with a mean of at least "
        "150 at three bits and at most 100 at two go on to 24 new seeds, or the 12 with the "
        "largest gap if there are more. A candidate fits if its means there are above 170 and "
        "below 100. It predicts if four and five bits then both have a mean above 170.",
        f"{_CANDIDATES} --set restart_phase=false --set phase_noise=0 --vary ties=first,random "
        f"--vary leak=0Hz,5Hz,20Hz --vary clock_factor=1,2,4 {_FIRST_ROUND}",
    ),
    Fitting(
        "second",
        "Eight of these 12 fit. All eight restart their potentials, as `calibrated` does.",
        f"{_LATER_ROUND}/second_round.csv --first-seed 3000100",
    ),
    Fitting(
        "held-out",
        "Four of the eight have a mean above 170 at four bits, and then at five bits too. The best "
        "of them is judged on the published seeds in [a sweep](#sweep-fast45).",
        f"{_LATER_ROUND}/held_out.csv --first-seed 3000200",
    ),
)


_TIMING_CLAIMS, _TIMING_FIGURES = ["three_bits", "timing", "width"], ["timing", "reward_spike"]
_CLAIMS = [claim.id for claim in CLAIMS if claim.id not in _TIMING_CLAIMS]
_FIGURES = [name for name in MODEL.figures if name not in _TIMING_FIGURES]

PLAN = PublicationPlan(
    picture="timing",
    parts=[
        PublishedPart("working", "paper", ["fig5b", "start_angle"], _CLAIMS),
        PublishedPart("calibrated", "paper", _FIGURES, _CLAIMS),
        PublishedPart("printed", "paper", ["fig5b"], _CLAIMS),
        PublishedPart("working", "paper", [], _TIMING_CLAIMS, label="timing"),
        PublishedPart("calibrated", "paper", _TIMING_FIGURES, _TIMING_CLAIMS, label="timing"),
        PublishedPart("printed", "paper", [], _TIMING_CLAIMS, label="timing"),
    ],
    follow_ups=[
        FollowUpSweep(
            ["fail2", "lag3", "anova", "effect", "gap2"],
            ["learn3"],
            "The paper gives the bins no unit, and does not say which steps are transitions.",
            grid(degrees=(True, False), only_changes=(True, False)),
        ),
        FollowUpSweep(
            ["fast45", "three_bits"],
            ["same345", "timing", "width"],
            "Of the candidates that were fitted on two and three bits, this one had the best lower "
            "mean at four and five. It is calibrated with more noise and a little leak.",
            [{"phase_noise": 0.06, "leak": "2Hz"}],
            fixed=_CALIBRATED,
        ),
    ],
    unswept={
        "three_bits": IN_FITTINGS,
        "moves": IN_FITTINGS,
        "timing": "It needs the noise of `calibrated`: see [the cause]"
        "(reward_spike-calibrated-paper.png).",
        "tilted": "[At other angles](start_angle-calibrated-paper.png).",
        "fast45": "[At each width](fig5b-calibrated-paper.png).",
    },
    fittings=_FITTINGS,
    best="calibrated",
    finding="Q-learning in counter synapses balances a pole. Three bits succeed and two fail only "
    "in fitted readings, where the effect is partly one of timing",
)
