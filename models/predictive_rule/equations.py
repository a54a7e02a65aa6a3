"""The equations of the thesis, which are in discrete time. The excerpt does not number them.

`trace` is its temporal trace ξ, since Brian2 keeps the name `xi` for noise. Until a step's
update, `v` and `p` hold the values of the step before, and `q` is the new p.
"""

TRIAL_TIME = """
step = t_in_timesteps % trial_steps : integer (shared)  # within the trial, from 0
number = t_in_timesteps // trial_steps : integer (shared)  # of the trial, from 0
"""

INPUT = "dx/dt = -x/tau_x : 1  # a spike adds 1, as in Saponati & Vinck"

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
w : 1
p : 1  # the eligibility trace, dv/dw
eta : 1 (constant)
q = alpha*p + x_pre : 1
eps = x_pre - v_post*w : 1  # the input minus its prediction
E_post = eps*w : 1 (summed)
drive_post = w*x_pre : 1 (summed)
scale = int(multiplicative)*w + int(not multiplicative) : 1
"""
PREDICTIVE_GRADIENT = "g = eps*v_post + E_post*p : 1  # for mu = 0"

CONSISTENCY_OF_CELL = """
distance : 1
Gamma : 1
"""
CONSISTENCY_OF_SYNAPSE = """
trace : 1
distance_post = (trace - q)**2 : 1 (summed)
g = eps*v_post + E_post*p - mu*(1 - Gamma_post)*q : 1
"""
CONSISTENCY = "Gamma = exp(-distance/(2*sigma2))"

RUNNING_TRACE = "trace = gamma*trace + (1 - gamma)*q"
TABLE_TRACE = """
trace = stored + is_target_post*(1 - gamma)*(q - stored)  # stored: this step's entry
stored = trace
"""
NEXT_SLOT = "slot += N - table_size*int(slot + N >= table_size)"

ONLINE = """
w += eta*R_post*scale*g  # the RPR
p = q
"""
SUMMED = """
G += R_post*g
p = q
"""
APPLY_SUM = "w += int(step_post == trial_steps - 1)*eta*R_trial_post*scale*G"

BY_HEADING = {
    "Input": INPUT,
    "Synapse": SYNAPSE,
    "Temporal trace as a table, with one entry for each step of a trial": TABLE_TRACE,
    "Temporal trace as a running mean": RUNNING_TRACE,
    "Mismatch, and the direction g of the update": CONSISTENCY_OF_SYNAPSE,
    "Consistency factor of a cell": CONSISTENCY,
    "Online update": ONLINE,
    "Summed update": SUMMED + APPLY_SUM,
    "Cell": INTEGRATE,
    "Threshold": THRESHOLD,
}
