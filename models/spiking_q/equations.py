"""The circuit of Shin et al., with the paper's figures and symbols. G is the paper's γa.

The paper prints no neuron equations. These neurons have no leak and reset by subtraction, which
gives its firing rates. A tick `dt` is one period of the state neurons. Potentials are whole
numbers, because they meet their thresholds exactly, and rounding would then change an episode.
"""

from ...environments.decoders import rivalry

PERCEIVE = """
first = int(restarted > 0 or t == 0*second)
episode += first
failed = terminated*int(endings_fail or (unrewarded_endings_fail and task_reward == 0))
observed = terminated*end_state + (1 - terminated)*binned
earned = clip(reward_gain*(task_reward + first*start_reward), -Q_max, Q_max)
reward = (1 - failed)*earned - failed*Q_max
steps = (1 - first)*(steps + 1)
score = (1 - first)*(score + task_reward*(1 - failed*unscored_failure))
done = int(episode > episodes)
"""

BIN = "binned_post = stride*int(scale*value_pre > edge) : 1 (summed)  # section 3.2"

TRANSITION = """
s_before = s
s = observed
transition = int(first > 0 or s != s_before or not only_changes)
learning = transition*(1 - first)*(1 - done)
"""

EXPLORE = """
drawn = int(rand() < epsilon*epsilon_decay**(episode - 1))  # Fig. 1A: the paper's ε_π
exploring = transition*drawn + (1 - transition)*exploring
X = transition*floor(rand()*n_actions) + (1 - transition)*X
"""

STATE_FIRES = "i == s"
MASK_FIRES = "exploring > 0 and i != X"

INTEGRATE = "v += w*I"
ACTION_FIRES = "v >= theta and beaten == 0"
SUBTRACT = "v -= theta\nspikes += 1"
SILENCE = "v_post = 0"
RESTART = "v *= int(first == 0 and not restart_phase)\nspikes = 0"

REWARD_INPUT = "I = clip(reward, 0, inf) : 1"
PENALTY_INPUT = "I = clip(-reward, 0, inf)/Q_max : 1"

COLUMN = """
I : 1  # Q(s, a_m), delivered by this tick's state spike
Ad : 1  # the spike of A_m, delayed by tau_d
up : 1  # Fig. 2A: R or G
down : 1  # P or Ad
alpha : 1  # a pulse of width tau_alpha after a transition
t_alpha : second  # when it ends
"""
NEW_TICK = """
I = 0
Ad = 0
up = 0
down = 0
alpha = int(t < t_alpha - dt/2)
"""
START_PULSE = "t_alpha = t + learning*tau_alpha"

COUNTER = """
Q : 1
Q_before : 1  # at the start of the latest episode; for analysis only
t_Sd : second  # the last state spike, delayed by tau_d
t_e : second  # the last time that Sd and Ad met
Sd = int(t_Sd == t) : 1
trace = exp(-(t - t_e)/tau_etw) : 1  # Fig. 2B
ET = int(t - t_e < tau_etw - dt/2) : 1  # trace > 1/e, in whole ticks
LTP : 1
LTD : 1
"""
DRIVE = "I_post += Q"
DELAYED_STATE = "t_Sd = t"
DELAYED_ACTION = "t_e = Sd*t + (1 - Sd)*t_e"
COUNT = """
LTP = alpha_post*ET*up_post  # Fig. 2C
LTD = alpha_post*ET*down_post
Q = clip(Q + LTP - LTD, 1, Q_max)  # eq. 1, one spike at a time
"""
REMEMBER = "Q_before += first*(1 - done)*(Q - Q_before)"

TABULAR = """
rate = learning_rate*learning*int(i == s_before and j == taken)
Q = (1 - rate)*Q + rate*(reward + (1 - failed)*gamma*best)  # eq. 1
"""

BY_HEADING = {
    "At each step: the state and the reward": PERCEIVE + TRANSITION.lstrip(),
    "One synapse for each bin edge": BIN,
    "Exploration": EXPLORE,
    "State neuron S fires in each tick in which": STATE_FIRES,
    "Masking neuron E fires in each tick in which": MASK_FIRES,
    "Neurons A, G, R and P, in each tick": INTEGRATE,
    "A and G fire when (theta is theta_A, or theta_A/gamma)": ACTION_FIRES,
    "Among A, and among G": rivalry("v"),
    "After a neuron's own spike": SUBTRACT,
    "On a spike of a rival, or of E": SILENCE,
    "At each step, for A, G, R and P": RESTART,
    "Input of R, with w = f_R and theta = f_S, in Hz": REWARD_INPUT,
    "Input of P, with w = f_P and theta = f_S, in Hz": PENALTY_INPUT,
    "The wires that the synapses of one action share": COLUMN,
    "Those wires, as a tick begins": NEW_TICK,
    "At each step, the pulse": START_PULSE,
    "Counter synapse": COUNTER,
    "On a state spike": DRIVE,
    "On a delayed state spike": DELAYED_STATE,
    "On a delayed action spike": DELAYED_ACTION,
    "On an up or down spike": COUNT,
    "The tabular baseline, at each step": TABULAR,
}
