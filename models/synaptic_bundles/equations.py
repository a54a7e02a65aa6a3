"""The equations of Kobayashi, Yonekura and Kuniyoshi, with the paper's numbers.

`elig` is the paper's e, a name that Brian2 keeps for itself. A postsynaptic potential y is the
difference of two decaying variables a and b, and a spike adds 1 to both.
"""

SENSOR = """
f = peak_rate*exp(sharpness*(cos(gain*observed - s_i) - 1)) : Hz  # Fig. 1
da/dt = -a/tau_m_E : 1
db/dt = -b/tau_r_E : 1
y = K*(a - b) : 1  # eq. 2: the spike train convolved with the kernel
observed : 1 (linked)
gain : 1 (constant)
s_i : 1 (constant)  # its preferred value
restarted : 1 (linked)
"""
SENSOR_FIRES = "rand() < f*dt"
SENSOR_SPIKE = "a += 1; b += 1"

BUNDLE = """
u = I + W_EE/n_motor*Y_E - W_IE/n_inhibitory*Y_I + b_E : 1  # eq. 2
I : 1  # the sensors' part of u
Y_E : 1 (linked)  # the summed PSPs of this bundle's own pool
Y_I : 1 (linked)  # the summed PSPs of the inhibitory cells
hazard : 1
u_shared : 1  # u, kept where the cells each add a part of their own
surprise : 1  # the mean of spike - rho over the bundle's cells
"""
HAZARD = "hazard = clip(exp(clip(u, -inf, 60))*Hz*dt, 0, 1)  # eq. 1, as a probability"
SOFT_HAZARD = "hazard = 1 - exp(-exp(clip(u, -inf, 60))*Hz*dt)  # eq. 1, saturating as in SPORE"

MOTOR_CELL = """
hazard : 1 (linked)
surprise : 1  # spike - rho
restarted : 1 (linked)
"""
# Where a bundle's cells differ: each may adapt its threshold, and may not feel its own spikes.
DISTINCT_MOTOR_CELL = """
u = u_bundle - int(not self_connected)*W_EE/n_motor*K*(a - b) + adaptation : 1  # eq. 2
da/dt = -a/tau_m_E : 1
db/dt = -b/tau_r_E : 1
adaptation : 1
u_bundle : 1 (linked)
hazard : 1
surprise : 1  # spike - rho
restarted : 1 (linked)
"""
DISTINCT_MOTOR_SPIKE = "surprise += 1; a += 1; b += 1; adaptation -= adaptation_step"
RECOVER = "adaptation += adaptation_step*target_rate*dt"
SHARED_POTENTIAL = "u_shared = u"
INHIBITORY_CELL = """
hazard : 1 (linked)
restarted : 1 (linked)
"""
CELL_FIRES = "rand() < hazard"
EXPECT = "surprise = -hazard*int(not_refractory)  # eq. 1: rho is 0 while refractory"
MOTOR_SPIKE = "surprise += 1"
CREDIT = "surprise_post = surprise_pre/n_post : 1 (summed)  # eq. 5"
RIVALRY = """
Y_own : 1 (linked)
Y_rival : 1 (linked)
surprise : 1 (linked)  # the bundle's
"""
WITHHOLD = "surprise *= int(Y_own >= Y_rival)  # no credit while the other pool leads"

POOL = """
da/dt = -a/tau_m_E : 1
db/dt = -b/tau_r_E : 1
y = K*(a - b) : 1  # eq. 2, summed over the pool's cells
restarted : 1 (linked)
"""
INHIBITION = """
u = W_EI/n_motor*Y_E + b_I : 1  # eq. 2, the same for all inhibitory cells
da/dt = -a/tau_m_I : 1
db/dt = -b/tau_r_I : 1
y = K*(a - b) : 1  # eq. 2, summed over the inhibitory cells
Y_E : 1  # the summed PSPs of both motor pools
hazard : 1
restarted : 1 (linked)
"""
ADD_PSP = "a_post += 1; b_post += 1"
EXCITATION = "Y_E_post = y_pre : 1 (summed)"

MOTOR_COMMAND = "dA/dt = -A/tau_a : 1  # eq. 7"
AGENT_COMMAND = f"{MOTOR_COMMAND}\nrestarted : 1 (linked)"
MOTOR_SYNAPSE = "direction : 1 (constant)  # 1 or -1, by pool"
PUSH = "A_post += direction*g_a/n_motor*ms/tau_a  # eq. 7, whose time is read in ms"

SYNAPSE = """
dtheta/dt = eta*g + sqrt(2*eta*temperature)*xi : 1 (clock-driven)  # eq. 4
dg/dt = -g/tau_g + R*elig/second : 1 (clock-driven)  # eq. 6
I_post = w*y_pre : 1 (summed)  # eq. 2
elig : 1
w : 1
R : 1 (linked)
resting : 1 (linked)  # 1 as an episode follows another
w_target : 1 (constant)
incorrect : 1
"""
# As in SPORE, the rule's ancestor: g is clipped where it moves theta, and a prior pulls theta to 0.
SPORE_SYNAPSE = """
drift = clip(g, -g_bound, g_bound) - prior_pull*theta : 1
dtheta/dt = eta*drift + sqrt(2*eta*temperature)*xi : 1 (clock-driven)  # eq. 4
dg/dt = -g/tau_g + R*elig/second : 1 (clock-driven)  # eq. 6
I_post = w*y_pre : 1 (summed)  # eq. 2
elig : 1
w : 1
R : 1 (linked)
resting : 1 (linked)  # 1 as an episode follows another
w_target : 1 (constant)
incorrect : 1
"""
ELIGIBILITY = "elig = elig*exp(-dt_fast/tau_e) + w*y_pre*surprise_post  # eq. 5"
WEIGHT = """
theta = clip(theta, theta_floor, theta_bound)
w = exp(theta - theta_0)*int(theta > 0)  # eq. 3
"""
DRAW = "theta = theta_low + (theta_high - theta_low)*rand()"
INCORRECT = "incorrect += int(g*(w_target - w) < 0)  # Fig. 3"
# The paper's count and three of ours, each with the variable that it adds to the synapse.
COUNTS = {
    "printed": ("", INCORRECT),
    "from_start": (
        "w_first : 1",
        "w_first += w*int(t == 0*second)\nincorrect += int(g*(w_target - w_first) < 0)",
    ),
    "in_use": (
        "counted : 1",
        "counted += int(y_pre > K/10)\nincorrect += int(y_pre > K/10 and g*(w_target - w) < 0)",
    ),
    "reversals": ("g_before : 1", "incorrect += int(g*g_before < 0)\ng_before = g"),
}

CRITIC = """
r : 1 (linked)  # the task's reward
r_mean : 1
R : 1  # the reward signal of eq. 6
"""
REWARD = """
r_mean += dt/tau_baseline*(r - r_mean)
R += reward_gain*(r - int(baseline)*r_mean)*dt/slow_dt  # averaged over one slow step
"""
RELATIVE_REWARD = """
r_mean += dt/tau_baseline*(r - r_mean)
R += reward_gain*((r - int(baseline)*r_mean)/clip(r_mean, 0.02, inf) + 0.02)*dt/slow_dt
"""

# The pause after an episode. Activity dies away, and the synapses go on without input or reward.
FORGET_PSP = "a *= 1 - restarted; b *= 1 - restarted"
FORGET_COMMAND = "A *= 1 - restarted"
END_REFRACTORINESS = "lastspike -= restarted*1e4*second"
PAUSE = """
rest = resting*pause  # the rule in closed form, used only while eqs 4 to 6 are as printed
theta += eta*g*tau_g*(1 - exp(-rest/tau_g)) + sqrt(2*eta*temperature*rest)*randn()
g *= exp(-rest/tau_g)
elig *= exp(-rest/tau_e)
"""
SPORE_PAUSE = """
rest = resting*pause
held = clip(tau_g*log(clip(abs(g)/g_bound, 1, inf)), 0*second, rest)  # while g is clipped
pushed = clip(g, -g_bound, g_bound)*(held + tau_g*(1 - exp((held - rest)/tau_g)))
theta = theta*exp(-eta*prior_pull*rest) + eta*pushed + sqrt(2*eta*temperature*rest)*randn()
g *= exp(-rest/tau_g)
elig *= exp(-rest/tau_e)
"""
CLEAR_TRACES = """
g *= 1 - resting
elig *= 1 - resting
"""
RESTART_TRACES = "g = 0; elig = 0"

# Where the rule is a component of another network: what it keeps of that network's cells.
PSP = """
da/dt = -a/tau_m_E : 1
db/dt = -b/tau_r_E : 1
y = K*(a - b) : 1  # eq. 2
"""
OWN_BUNDLE = """
I : 1
surprise : 1
"""
OWN_CREDIT = "surprise_post = -clip({rate}_pre*dt, 0, 1)*{free}/n_post : 1 (summed)  # eq. 5"
OWN_SPIKE = "surprise_post += 1.0/n_post  # eq. 5"
OWN_CURRENT = "{current}_post = I_pre : 1 (summed)  # eq. 2"
