"""The equations of the thesis, and then those of each experiment. The excerpt numbers none.

Time is discrete. `trace` is the temporal trace ξ, since Brian2 keeps the name `xi` for noise.
Until a step's update, `v` and `p` hold the values of the step before, and `q` is the new p.
"""

INPUT = "dx/dt = -x/tau_x : 1  # a spike adds 1, as in Saponati & Vinck"
INPUT_SPIKE = "x_post += 1"
OWN_SPIKE = "x_post += s_pre  # s is cleared between trials, so no spike reaches the next one"

CELL = """
v : 1
s : 1  # 1 if the cell fired in the last step
drive : 1
E : 1
R : 1  # the reward in this step
R_trial : 1  # a factor on the summed update, for a reward known only at the trial's end
is_target : 1  # 1 while the table of temporal traces is to learn
spikes : 1  # in this trial
spike_limit : 1 (constant)
first_spike : 1  # its step in this trial, or -1
step = t_in_timesteps % trial_steps : integer (shared)  # within the trial, from 0
number = t_in_timesteps // trial_steps : integer (shared)  # of the trial, from 0
"""
INTEGRATE = """
v = alpha*v - v_th*s + drive  # alpha = 1 - h/tau_m, and a spike subtracts the threshold
s = 0
"""
THRESHOLD = "v > v_th and spikes < spike_limit"
SPIKE = """
s = 1
first_spike += int(spikes == 0)*(step + 1)
spikes += 1
"""

SYNAPSE = """
g = eps*v_post + E_post*p - suppression : 1  # the direction of the update
eps = x_pre - v_post*w : 1  # the input minus its prediction
E_post = eps*w : 1 (summed)  # the cell's weighted error
q = alpha*p + x_pre : 1  # the eligibility trace after this step
drive_post = w*x_pre : 1 (summed)
w : 1
p : 1  # the eligibility trace, dv/dw
eta : 1 (constant)
"""
MULTIPLICATIVE = "scale = w : 1  # as in Saponati & Vinck"
ADDITIVE = "scale = 1 : 1  # as printed"

# Where mu is 0, neither the temporal trace nor Gamma is computed, unless they are asked for.
NO_CONSISTENCY = "suppression = 0 : 1  # since mu is 0"
CONSISTENCY_OF_SYNAPSE = """
suppression = mu*(1 - Gamma_post)*q : 1  # of input that does not match the temporal trace
distance_post = (trace - q)**2 : 1 (summed)
trace : 1
"""
OWN_CONSISTENCY = """
suppression = mu*(1 - Gamma_own)*q : 1  # of input that does not match the temporal trace
Gamma_own = exp(-(trace - q)**2/(2*sigma2)) : 1  # one factor for each synapse
distance_post = (trace - q)**2 : 1 (summed)
trace : 1
"""
CONSISTENCY_OF_CELL = """
distance : 1
Gamma : 1
"""
CONSISTENCY = "Gamma = exp(-distance/(2*sigma2))  # the consistency factor"
NO_MATCH = "Gamma = 0  # the control, in which all input is suppressed alike"

RUNNING_TRACE = "trace = gamma*trace + (1 - gamma)*q  # the temporal trace, as printed"
TABLE_TRACE = """
trace = stored + is_target_post*(1 - gamma)*(q - stored)  # the temporal trace of this step
stored = trace
"""
TABLE_OF_SYNAPSE = """
stored : 1 (linked)  # this step's entry in the table
slot : integer  # where that entry is
"""
NEXT_SLOT = "slot += N - table_size*int(slot + N >= table_size)"

# A temporal trace without label or clock. Each synapse notes its p at one event of the trial. At
# the end, its trace moves towards that by as much as the reward was better than usual.
ALIGNED_CELL = """
event : 1
earned : 1  # the highest reward of this trial
usual : 1  # its mean over trials
surprise : 1
"""
ALIGNED_SYNAPSE = "noted : 1"
EVENTS = {
    "at_spike": "event = s*int(spikes == 1)  # the cell's first spike",
    "at_reward": "event = int(R > earned)  # the reward's rise",
}
EARN = "earned += clip(R - earned, 0, inf)"
NOTE = "noted += event_post*(p - noted)"
APPRAISE = """
ends = int(step == trial_steps - 1)
surprise = ends*int(earned*R_trial > 0)*clip(1 - usual/clip(earned*R_trial, 1e-12, inf), 0, 1)
usual += ends*0.1*(earned*R_trial - usual)
"""
ALIGNED_TRACE = "trace += surprise_post*(1 - gamma)*(noted - trace)  # the temporal trace"

ONLINE = """
w += eta*R_post*scale*g  # the reward-driven predictive rule
p = q
"""
SUM_OF_SYNAPSE = "G : 1  # the sum of R*g over this trial"
SUMMED = """
G += R_post*g
p = q
"""
APPLY_SUM = "w += int(step_post == trial_steps - 1)*eta*R_trial_post*scale*G  # the summed rule"

# Each trial starts from rest.
INPUT_AT_REST = "x = 0"
CELL_AT_REST = "v = 0; s = 0; spikes = 0; first_spike = -1"
SYNAPSE_AT_REST = "p = 0"
SUM_AT_REST = "G = 0"
ALIGNED_CELL_AT_REST = "earned = 0"
ALIGNED_SYNAPSE_AT_REST = "noted = trace"

# `two_inputs` and `stdp_window`: each input fires once in a trial.
TIMED_INPUT = """
due : 1 (constant)  # the step of its spike
step = t_in_timesteps % trial_steps : integer (shared)
"""
TIMED_INPUT_FIRES = "step == due"
PAIR_TEACHER = """
loss : 1
R : 1 (linked)
is_target : 1 (linked)
squared_error : 1 (linked)
step = t_in_timesteps % trial_steps : integer (shared)
number = t_in_timesteps // trial_steps : integer (shared)
"""
TEACH_PAIR = """
learning = number % 2  # a test comes first, and after each epoch
R = learning*reward*int(step >= reward_start and step < reward_stop)
is_target = learning
"""
LOSS = "loss = loss*int(step > 0) + squared_error/2  # the prediction loss of a trial"
FULL_TEACHER = """
full_loss : 1
Gamma : 1 (linked)
squared_trace : 1 (linked)
"""
FULL_LOSS = """
full_loss = full_loss*int(step > 0) + (squared_error + mu*(1 - Gamma)*squared_trace)/2
"""

# `sequence`. Drawing a Poisson spike's waiting time, not a number in every step, halves the cost.
DRAW_ONSET = "onset = floor(rand()*onsets)"
SEQUENCE_INPUT = """
due : 1  # the step of its spike in the sequence
random_due : 1  # that of its next Poisson spike
mean_wait : 1
onset : 1 (linked)
step = t_in_timesteps % trial_steps : integer (shared)
"""
DRAW_SEQUENCE = """
planned = onset + spacing*(i + 1) + floor(rand()*2*jitter) - jitter
due = planned*int(i < n_sequence) - int(i >= n_sequence)
mean_wait = 1/clip(floor(rand()*rates)*Hz*dt, 1e-30, inf)  # in steps
random_due = -1 - mean_wait*log(1 - rand())
"""
SEQUENCE_INPUT_FIRES = "step == due or step >= random_due"
DRAW_WAIT = "random_due -= int(step >= random_due)*mean_wait*log(1 - rand())"

# `selection`. The functions that end in `_of` give what is planned for the present trial.
SELECTION_TEACHER = """
shift : 1  # the delay of this trial's sequence, in steps
R : 1 (linked)
is_target : 1 (linked)
"""
TEACH_SELECTION = """
R = reward_of(t)
is_target = target_of(t)
shift = floor(rand()*(shift_of(t) + 1))
"""
PULSE_REWARD = """
since = t_in_timesteps % trial_steps - shift - last_spike
R = baseline*int(reward_of(t) > 0)
R += int(since >= 0 and since < pulse)*(reward_of(t) - R)
"""
SHARE_REWARD = "R = top_R; is_target = top_is_target"
SELECTION_INPUT = """
due : 1  # the step of its spike in the sequence
chance : 1  # of a background spike in a step
shift : 1 (linked)
step = t_in_timesteps % trial_steps : integer (shared)
"""
DRAW_SELECTION = """
planned = plan_of(t, i)  # -1 for an input outside this trial's sequence
due = planned + int(planned >= 0)*(shift + floor(rand()*(2*jitter_of(t) + 1)) - jitter_of(t))
chance = chance_of(t)
"""
SELECTION_INPUT_FIRES = "step == due or rand() < chance"

# `t_maze`. The thesis names the cell types, and the equations are this project's.
AGENT = """
cue : 1  # the node that a probe cues, or -1 in an episode
episode : 1
walking : 1
outcome : 1  # 1 while it meets the outcome of an episode
here_x : 1
here_y : 1
lead : 1  # grid cells that have fired in the right arm, minus those in the left
coin : 1
turn : 1  # 1 for right
outcome_spikes : 1
node : 1 (linked)  # the task's observation
reward_cell_fired : 1 (linked)
step = t_in_timesteps % trial_steps : integer (shared)
number = t_in_timesteps // trial_steps : integer (shared)
"""
NEW_TRIAL = """
cue = cues((number % trials_per_epoch)*second)
episode = int(cue < 0)
coin = rand()
outcome_spikes = 0
"""
SENSE = """
walking = episode*int(step < visits*dwell)
outcome = episode*int(step >= visits*dwell and step < (visits + 1)*dwell)
here_x = positions(node*second, 0)
here_y = positions(node*second, 1)
"""
VOTE = """
lead_post = side*int(spikes_pre > 0) : 1 (summed)
side : 1 (constant)  # -1 in the left arm, and 1 in the right
"""
ACT = """
turn = int(lead > 0 or (lead == 0 and coin < 0.5))
outcome_spikes += outcome*reward_cell_fired
"""

PLACE_CELL = """
rate = place_rate*exp(-((here_x - field_x)**2 + (here_y - field_y)**2)/(2*place_width**2)) : Hz
field : 1 (constant)  # its node
field_x : 1 (constant)
field_y : 1 (constant)
cued : 1 (constant)  # 1 if it fires as a probe cues its node
here_x : 1 (linked)
here_y : 1 (linked)
walking : 1 (linked)
cue : 1 (linked)
step = t_in_timesteps % trial_steps : integer (shared)
"""
PLACE_SPIKE = "rand() < walking*rate*dt or (step == 0 and cue == field and cued > 0)"

REWARD_INPUT = """
reward : 1 (linked)  # the task's
outcome : 1 (linked)
"""
REWARD_SPIKE = "outcome*reward > 0"
# Where the reward cell sets off the replay, the probes of both ends only stimulate that cell.
REWARD_CUE = """
cue : 1 (linked)
step = t_in_timesteps % trial_steps : integer (shared)
"""
REWARD_OR_CUE_SPIKE = "outcome*reward > 0 or (cue >= 0 and cue != start and step < dwell)"
MODULATION = """
R : 1 (linked)
R_trial : 1 (linked)
spikes : 1 (linked)
reward : 1 (linked)  # the task's
episode : 1 (linked)
outcome : 1 (linked)
outcome_spikes : 1 (linked)
"""
REWARD_OF_STEP = "R = int(spikes >= spikes_to_learn)*outcome*reward  # for the online update"
ACCUMULATE = "R = episode  # the summed update counts every step of an episode, and none of a probe"
REWARD_OF_EPISODE = """
R_trial = int(spikes >= spikes_to_learn)*clip(outcome_spikes/full_reward, 0, 1)
"""
