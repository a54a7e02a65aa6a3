"""The searches and sweeps from which the fitted readings' values were chosen."""

from rewardspikes.manual.reproduction.studies import Fitting

_BOXES = "--set angle_edges=-6,-1,0,1,6 --set velocity_edges=-50,50"
_TUNING = "--first-seed 2000000"

_SCOUTED = (
    "--set reward_shape=exponential --set reward_v_width=1.4 --set score_v_width=0.36 "
    "--set epochs=6"
)
SYNAPTIC_BUNDLES = (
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
        f"--points manual/reproduction/bundle_choices.csv --seeds 8 {_TUNING}",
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

SPIKING_Q = (
    Fitting(
        "table",
        "With the edges of the BOXES task, the table solves CartPole once its end state leads on "
        "to the next start.",
        f"sweep spiking_q.train --set learner=tabular {_BOXES} --vary continuing=false,true "
        f"--vary ties=first,random --vary start_angle=0,0.05 --seeds 64 {_TUNING}",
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
        f"--seeds 48 {_TUNING}",
    ),
)

_TEXTS_START = (
    "--set w_low=0.5 --set w_high=0.5 --set centre_low=0.45 --set centre_high=0.55 "
    "--set crossings_per_period=1"
)
DYNAMIC_SYNAPSE = (
    Fitting(
        "beta",
        "From the text's start, the base of eq. 3 decides whether a period of 2 s is in reach.",
        f"sweep dynamic_synapse.cpg --scale paper --set traces=false {_TEXTS_START} "
        f"--vary beta=100:1000000:9:log --seeds 32 {_TUNING}",
    ),
)

_HARDEST = "--set same_inputs=true --set onset_spread=30ms"
_MATCHING = (
    "--vary mu=0.02:0.5:log --vary sigma2=0.2:40:log --vary gamma=0.5:0.98 "
    "--vary gamma_for=cell,synapse --maximise lead --trials 96"
)
PREDICTIVE_RULE = (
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
        "The reward cell sets off a replay only in a narrow range of its learning rate. Above it, "
        "the loop through the goal's cell diverges.",
        "sweep predictive_rule.t_maze --set reward_replay=true --metric reverse_replay "
        f"--vary eta_reward_cell=0.001,0.0015,0.002,0.0025,0.003,0.005 --seeds 16 {_TUNING}",
    ),
)
