"""The circuit of Shin et al., with the paper's figures and symbols. G is the paper's γa.

The paper prints no neuron equations. These neurons reset by subtraction, which gives its firing
rates. A tick `dt` is one period of the state neurons. Without leak and noise, potentials are whole
numbers, because they meet their thresholds exactly, and rounding would then change an episode.
"""

# What both learners do once in each step of the task.
AGENT = """
task_reward : 1 (linked)
terminated : 1 (linked)
restarted : 1 (linked)
really_restarted : 1 (linked)  # only to count episodes, whose ends the control hides
binned : 1  # section 3.2: the number of the observation's bin
observed : 1  # that number, or the end state
s : 1
s_before : 1
reward : 1  # in counter levels
failed : 1
step_count : 1  # of the steps that did not terminate
step_mean : 1  # the running mean of their rewards
endings : 1  # the terminations so far
lowest : 1  # of their rewards
highest : 1
transition : 1
learning : 1
exploring : 1
X : 1  # the action to explore
first : 1  # 1 in the first step of an episode
episode : 1  # from 1, in this run
played : 1  # also counts the episodes of a loaded run
done : 1  # 1 after the run's last episode
"""
PERCEIVE = """
first = int(restarted > 0 or t == 0*second)
begins = int(really_restarted > 0 or t == 0*second)
episode += begins
done = int(episode > episodes)
played += begins*(1 - done)
ordinary = (1 - first)*(1 - terminated)*(1 - done)
step_count += ordinary
step_mean += ordinary*(task_reward - step_mean)/clip(step_count, 1, 100)
ending = terminated*(1 - done)
lower = ending*int(endings == 0 or task_reward < lowest)
higher = ending*int(endings == 0 or task_reward > highest)
lowest = lower*task_reward + (1 - lower)*lowest
highest = higher*task_reward + (1 - higher)*highest
endings += ending
going_on = step_mean/clip(1 - gamma, 1.0/Q_max, 1)  # the return within the counters' horizon
is_best = int(task_reward >= highest and task_reward > lowest and going_on <= 0)
worse = terminated*int(worse_endings_fail)*int(task_reward <= going_on)*(1 - is_best)
unrewarded = int(unrewarded_endings_fail)*int(task_reward == 0) + worse*int(task_reward <= 0)
failed = terminated*int(endings_fail or unrewarded > 0)
observed = terminated*end_state + (1 - terminated)*binned
earned = clip(reward_gain*(task_reward + first*start_reward), -Q_max, Q_max)
reward = (1 - failed)*(earned - worse*gamma*Q_max) - failed*Q_max  # the end state is worth Q_max
"""
TRANSITION = """
s_before = s
s = observed
transition = int(first > 0 or s != s_before or not only_changes)
learning = transition*(1 - first)*(1 - done)
"""
EXPLORE = """
drawn = int(rand() < epsilon*epsilon_decay**(played - 1))  # Fig. 1A: the paper's ε_π
exploring = transition*drawn + (1 - transition)*exploring
X = transition*floor(rand()*n_actions) + (1 - transition)*X
"""

# The neurons of Fig. 1A.
STATE_NEURON = "s : 1 (linked)"
STATE_FIRES = "i == s"  # Fig. 1A: S
MASK_NEURON = """
exploring : 1 (linked)
X : 1 (linked)
"""
MASK_FIRES = "exploring > 0 and i != X"  # Fig. 1A: E

ACTION_NEURON = """
drive = w_A*I : 1  # Fig. 1A: A fires at a rate proportional to Q
theta = theta_A : 1
v : 1
spikes : 1  # in this step; the neuron with most of them gives the action
beaten : 1
lot : 1
precedence : 1  # the higher one wins a tie
I : 1 (linked)
first : 1 (linked)
transition : 1 (linked)
"""
DISCOUNTED_NEURON = """
drive = w_A*I : 1
theta = theta_A/gamma : 1  # Fig. 1A: a higher threshold gives the discount of eq. 1
v : 1
beaten : 1
lot : 1
precedence : 1  # the higher one wins a tie
I : 1 (linked)
first : 1 (linked)
transition : 1 (linked)
"""
REWARD_NEURON = """
drive = f_R/Hz*clip(reward, 0, inf) : 1  # Fig. 1A: R fires at f_R for a reward of 1
theta = f_S/Hz : 1
v : 1
reward : 1 (linked)
first : 1 (linked)
"""
PENALTY_NEURON = """
drive = f_P/Hz*clip(-reward, 0, inf)/Q_max : 1  # Fig. 1A: P fires at f_P for a failure
theta = f_S/Hz : 1
v : 1
reward : 1 (linked)
first : 1 (linked)
"""
INTEGRATE = "v += drive"
INTEGRATE_WITH_LEAK = "v += drive - leak*dt*v"
FIRES = "v >= theta"
ACTION_FIRES = "v >= theta and beaten == 0"
SUBTRACT = "v -= theta"
VOTE = "spikes += 1"
NEW_VOTE = "spikes = 0"
RESTART = "v *= int(first == 0 and not restart_phase)"
DRAW_LOT = "lot = transition*rand() + (1 - transition)*lot"
HEAD_START = """
v += int(first > 0 or restart_phase)*phase_noise*theta*lot
precedence = int(random_ties)*lot - int(not random_ties)*i
"""
# Lateral inhibition, among A and among G: only the highest can fire, and it silences the rest.
RIVALS = """
wins = v_pre > v_post or (v_pre == v_post and precedence_pre > precedence_post) : boolean
beaten_post = int(wins) : 1 (summed)
"""
SILENCE = "v_post = 0"

# The wires that the synapses of one action share.
COLUMN = """
I : 1  # Q(s, a_m), delivered by this tick's state spike
Ad : 1  # the spike of A_m, delayed by tau_d
up : 1  # Fig. 2A: R or G
down : 1  # P or Ad
alpha : 1  # a pulse of width tau_alpha after a transition
t_alpha : second  # when it ends
learning : 1 (linked)
"""
NEW_TICK = """
I = 0
Ad = 0
up = 0
down = 0
alpha = int(t < t_alpha - dt/2)  # Fig. 2C
"""
START_PULSE = "t_alpha = t + learning*tau_alpha"
UP = "up_post = 1  # Fig. 2A"
UP_SUMMED = "up_post += 1"  # a control without the OR gate
DOWN = "down_post = 1  # Fig. 2A"
DELAY_LINE = "Ad_post = 1"
COLUMN_FIRES = "Ad > 0"
COUNTING = "alpha > 0 and up + down > 0"  # COUNT runs only in these ticks

COUNTER = """
Q : 1
Q_before : 1  # at the start of the latest episode; for analysis only
t_Sd : second  # the last state spike, delayed by tau_d
t_e : second  # the last time that Sd and Ad met
Sd = int(t_Sd == t) : 1
log_trace = -(t - t_e)/tau_etw : 1  # Fig. 2B; the logarithm saves an exp at each count
ET = int(log_trace > -1 + dt/(2*tau_etw)) : 1  # Fig. 2B: trace > 1/e, in whole ticks
LTP : 1
LTD : 1
first : 1 (linked)
done : 1 (linked)
"""
TRACE = "trace = exp(log_trace) : 1  # Fig. 2B; only where it is recorded"
DRIVE = "I_post += Q"
DELAYED_STATE = "t_Sd = t"
DELAYED_ACTION = "t_e = Sd*t + (1 - Sd)*t_e  # Fig. 2B"
COUNT = """
LTP = alpha_post*ET*up_post  # Fig. 2C
LTD = alpha_post*ET*down_post
Q = clip(Q + LTP - LTD, 1, Q_max)  # eq. 1, one spike at a time
"""
REMEMBER = "Q_before += first*(1 - done)*(Q - Q_before)"

# The baseline: eq. 1 on a table of floats.
TABLE = """
Q : 1
Q_before : 1
ahead_post = Q*int(i == s) : 1 (summed)  # the new state's row, before the update
value = Q + int(random_ties)*1e-9*lot_post : 1
votes_post = int(i == s)*((1 - exploring)*value + exploring*int(j == X)) : 1 (summed)  # after it
best : 1 (linked)
taken : 1 (linked)  # the last action
s : 1 (linked)
s_before : 1 (linked)
reward : 1 (linked)
failed : 1 (linked)
learning : 1 (linked)
exploring : 1 (linked)
X : 1 (linked)
first : 1 (linked)
done : 1 (linked)
"""
TABLE_COLUMN = """
ahead : 1
behind : 1  # the number of actions with a better value
votes : 1
lot : 1
transition : 1 (linked)
"""
RANKING = """
behind_post = int(ahead_pre > ahead_post or (ahead_pre == ahead_post and i < j)) : 1 (summed)
"""
MAXIMUM = "best_post = ahead_pre*int(behind_pre == 0) : 1 (summed)  # eq. 1: max Q(s', a)"
TABULAR = """
restart = first*(1 - done)*int(continuing)*int(i == s_before and i == end_state)
rate = learning_rate*(learning*int(i == s_before and j == taken) + restart)
Q = (1 - rate)*Q + rate*(reward + (1 - failed*int(not continuing))*gamma*best)  # eq. 1
"""
