"""The equations of Kobayashi, Yonekura and Kuniyoshi, with the paper's numbers.

`elig` is the paper's e, a name that Brian2 keeps for itself.
"""

PSP = """
da/dt = -a/tau_m : 1
db/dt = -b/tau_r : 1
y = K*(a - b) : 1  # eq. 2: the spike train convolved with the kernel; a spike adds 1 to a and b
"""

SENSOR = """
observed : 1 (linked)
gain : 1 (constant)
s_i : 1 (constant)
f = peak_rate*exp(sharpness*(cos(gain*observed - s_i) - 1)) : Hz  # Fig. 1
"""

BUNDLE = """
I : 1  # eq. 2, summed over the sensors
Y_E : 1 (linked)  # the summed PSPs of this bundle's own pool
Y_I : 1 (linked)
u = I + W_EE/n_motor*Y_E - W_IE/n_inhibitory*Y_I + b_E : 1
hazard : 1
surprise : 1  # eq. 5: the mean of spike - rho over the bundle's cells
"""

INHIBITION = """
Y_E : 1  # the summed PSPs of both motor pools
u = W_EI/n_motor*Y_E + b_I : 1
hazard : 1
"""

HAZARD = "hazard = clip(exp(clip(u, -inf, 60))*Hz*dt, 0, 1)  # eq. 1, as a probability"

MOTOR_CELL = """
hazard : 1 (linked)
surprise : 1  # spike - rho
"""
EXPECT = "surprise = -hazard*int(not_refractory)  # eq. 1: rho is 0 while refractory"

MOTOR_COMMAND = "dA/dt = -A/tau_a : 1  # eq. 7"
PUSH = "A_post += direction*g_a/n_motor*ms/tau_a  # eq. 7, whose time is read in ms"

SYNAPSE = """
dtheta/dt = eta*g + sqrt(2*eta*temperature)*xi : 1 (clock-driven)  # eq. 4
dg/dt = -g/tau_g + R*elig/second : 1 (clock-driven)  # eq. 6
I_post = w*y_pre : 1 (summed)  # eq. 2
elig : 1
w : 1
R : 1 (linked)
"""

ELIGIBILITY = "elig = elig*exp(-dt_fast/tau_e) + w*y_pre*surprise_post  # eq. 5"

WEIGHT = """
theta = clip(theta, -inf, theta_bound)
w = exp(theta - theta_0)*int(theta > 0)  # eq. 3
"""

REWARD = """
r_mean += dt/tau_baseline*(r - r_mean)
R += reward_gain*(r - int(baseline)*r_mean)*dt/slow_dt  # averaged over one slow step
"""

PAUSE = """
rest = resting*pause  # eqs 4 to 6 in closed form, without input or reward
theta += eta*g*tau_g*(1 - exp(-rest/tau_g)) + sqrt(2*eta*temperature*rest)*randn()
g *= exp(-rest/tau_g)
elig *= exp(-rest/tau_e)
"""

INCORRECT = "incorrect += int(g*(w_target - w) < 0)  # Fig. 3"

BY_HEADING = {
    "Postsynaptic potential of a sensor or a pool": PSP,
    "Sensor, which fires with probability f*dt": SENSOR,
    "Bundle of motor cells, which share their potential u": BUNDLE,
    "Inhibitory pool": INHIBITION,
    "Firing probability of a cell that is not refractory": HAZARD,
    "Motor cell; a spike adds 1 to its surprise": EXPECT,
    "Motor command": MOTOR_COMMAND,
    "On a motor spike": PUSH,
    "Plastic synapse from a sensor to a bundle, on the slow clock": SYNAPSE,
    "After each slow step": WEIGHT,
    "Eligibility, in every step": ELIGIBILITY,
    "Reward signal, in every step": REWARD,
    "The pause after an episode": PAUSE,
    "Incorrect transitions": INCORRECT,
}
