"""The synapse of Wei and Webb, with the paper's numbers.

The paper's a, b and r are for time in ms, so v is multiplied by ms where it meets them.
"""

FLOW = """
dw/dt = flow : 1
flow = s*(v + k_w1*n_T)*(int(v > 0*Hz)*c + int(v <= 0*Hz)*u) : Hz  # eq. 17; with k_w1, eq. 11
dv/dt = s*(c - u + a*sign(v)*sqrt(abs(v*ms)) - b*v*ms)/(r*ms**2) : Hz  # eq. 18
u = w*(c + w - w_c)/w_c : 1  # w/V from eq. 21, since V itself has a pole
w_c : 1  # the centre of the oscillation
b : 1  # the damping
s : 1 (constant)  # the synapse's own pace: 1 unless detuned
n_T : 1  # the transmitter
n_M : 1 (linked)  # the modulator, one value for each dendrite
"""

DENDRITE = """
n_M : 1
c : 1  # the concentration, if the dendrite is well mixed
"""

# The receptors in the dendrite: well mixed, the same one step late, or with limited diffusion.
WELL_MIXED = "c : 1 (linked)  # the dendrite's concentration, held during a step"
POOL = "c_post = (1 - w_pre)/n_synapses : 1 (summed)  # eqs 15 and 16"

LAGGED = """
c : 1 (linked)
w_last : 1
"""
LAGGED_POOL = """
lag = int(t > 0*second) : 1
c_post = (1 - (1 - lag)*w_pre - lag*w_last_pre)/n_synapses : 1 (summed)  # eqs 15 and 16
"""
REMEMBER = "w_last = w"

LIMITED_DIFFUSION = """
dc/dt = q_d*gradient - flow : 1  # eq. 19, and the exchange with the synapse
gradient : 1
"""
NEIGHBOURS = "gradient_post = c_pre - c_post : 1 (summed)  # eq. 19, with closed ends"

LEARNING = """
n = n_M*(int(gated)*n_T + int(not gated))  # eqs 12 and 13
operant = (w - w_c)*(1 + compensation*int(w > w_c))  # eq. 23
w_c += dt*k_w*n*(q*(k_w4*n_T - w_c + alpha) + (1 - q)*operant)  # eq. 14 if q > 0
b += dt*k_b*n*b*(1 - int(bounded)*b/b_max)  # eq. 24
"""

FIXED_COMPENSATION = "compensation = k_wc  # eq. 23"

# Alternatively, compensation by the areas of the last two lobes of w - w_c.
LOBES = """
area_above : 1
area_below : 1
last_above : 1
last_below : 1
was_below : 1
"""
LOBE_COMPENSATION = """
above = int(w > w_c)
rose = above*was_below
fell = (1 - above)*(1 - was_below)
was_below = 1 - above
last_above = (1 - fell)*last_above + fell*area_above
last_below = (1 - rose)*last_below + rose*area_below
area_above = (1 - fell)*area_above + above*(w - w_c)*dt/ms
area_below = (1 - rose)*area_below + (1 - above)*(w_c - w)*dt/ms
compensation = last_below/last_above - 1
"""

# Strengths that explore without chaos. A hidden tree, the pacer, has their centres and damping,
# and they copy the size and the mean frequency of its swings.
SURROGATE = """
w : 1
w_c : 1
b : 1
s : 1 (constant)
n_T : 1
n_M : 1 (linked)
z : 1  # the swing, with a variance of 1
z_dot : 1  # its rate of change, in units of omega
power : 1  # the pacer's mean square of w - w_c
agitation : Hz**2  # and that of its flow
w_before : 1
w_pacer : 1 (linked)
w_c_pacer : 1 (linked)
b_pacer : 1 (linked)
"""
PACE = """
begins = int(t == 0*second)
w_pacer += begins*(w - w_pacer)
w_c_pacer = w_c
b_pacer = b
share = clip(dt/(t + dt), dt/memory, 1)
power += share*((w_pacer - w_c)**2 - power)
agitation += share*((1 - begins)*((w_pacer - w_before)/dt)**2 - agitation)
w_before = w_pacer
turn = s*dt*sqrt(agitation/(power + 1e-12))
z += begins*randn()
z_dot += begins*randn()
"""
SWINGS = {
    # Each synapse has a frequency of its own, or else all would move as one.
    "periodic": """
z_dot -= turn*1.5**((i % n_synapses + 0.5)/n_synapses - 0.5)*z
z += turn*1.5**((i % n_synapses + 0.5)/n_synapses - 0.5)*z_dot
radius = sqrt((z**2 + z_dot**2)/2)
z /= radius
z_dot /= radius
""",
    # A damped oscillator driven by white noise.
    "random": """
z_dot += sqrt(2*turn)*randn() - turn*(z + z_dot)
z += turn*z_dot
""",
}
FOLLOW = "w = clip(w_c + sqrt(power)*z, 0, inf)"
NO_COMPENSATION = "compensation = 0  # such swings have no bias"

# The control of every learner. It follows the learner's modulator, and overwrites it.
CONSTANT_MODULATOR = "n_M = control_level"

# The linear neuron of Fig. 5, whose input i is the number i.
LINEAR_NEURON = """
y : 1
y_last : 1
n_M : 1 (linked)
"""
LINEAR_INPUT = "y_post = i*w_pre : 1 (summed)  # Fig. 5"
NOISY_INPUT = """
y_post = (i + input_noise*z)*w_pre : 1 (summed)  # Fig. 5
z : 1 (linked)  # a strength of a second, free tree
"""
LINEAR_MODULATOR = """
y_dot = (y - y_last)/dt
y_last = y
rewarded = y_dot > 0/second and y > y_0 and y > y_gate and t >= warm_up
n_M = int(rewarded)*k_m1*y_dot*(y - y_0)  # eq. 2
"""

# The tuner of an oscillator. Eqs 3 and 4 belong to its task, in environments/tasks/oscillator.py.
TUNER_CRITIC = """
R : 1 (linked)  # the task's reward, in seconds
n_M : 1 (linked)
"""
TUNER_MODULATOR = "n_M = k_m2*clip(R, 0, inf)*second  # eq. 5"

# The player. Eq. 8, the reward, belongs to its task, in environments/tasks/puck_world.py.
PUCK_SENSOR = """
signal : 1
vector : 1 (constant)  # 0 for the velocity, 1 for the way to the goal, 2 for the way of escape
facing_x : 1 (constant)
facing_y : 1 (constant)
p_x : 1 (linked)  # the player's position
p_y : 1 (linked)
m_x : 1 (linked)  # its velocity
m_y : 1 (linked)
G_x : 1 (linked)  # the goal
G_y : 1 (linked)
B_x : 1 (linked)  # the chaser
B_y : 1 (linked)
"""
ESCAPE = """
apart = sqrt((p_x - B_x)**2 + (p_y - B_y)**2)
escape = clip(reach - apart, 0, inf)/(apart + int(apart == 0))
"""
ESCAPE_OR_APPROACH = """
apart = sqrt((p_x - B_x)**2 + (p_y - B_y)**2)
escape = clip(reach - apart, 0, inf)/(apart + int(apart == 0)) - int(apart >= reach)
"""
SENSE = """
S_x = int(vector == 0)*m_x + int(vector == 1)*(G_x - p_x) + int(vector == 2)*escape*(p_x - B_x)
S_y = int(vector == 0)*m_y + int(vector == 1)*(G_y - p_y) + int(vector == 2)*escape*(p_y - B_y)
signal = clip(facing_x*S_x + facing_y*S_y, 0, inf)  # Fig. 10c
"""

INPUT = """
drive_post = w*signal_pre : 1 (summed)  # eq. 6
w : 1 (linked)  # the strength of the dynamic synapse number slot
slot : integer (constant)
"""
MOTOR = """
dV/dt = input_gain*drive*mV/ms : volt  # eq. 6
drive : 1
ticket : 1  # above 0 in a frame in which the neuron fired; the highest acts
"""
MOTOR_FIRES = "V >= V_threshold"  # eq. 7
MOTOR_SPIKE = """
V = V_rest  # eq. 7
ticket = 1 + rand()
"""
NEW_FRAME = "ticket = 0"
# If the task has no idle action, all neurons compete in every frame, and the most driven one acts.
RESTLESS_MOTOR = """
drive : 1
ticket : 1
"""
BID = "ticket = 1 + drive + 1e-9*rand()"

PLAYER_CRITIC = """
I_adapt : 1
R : 1 (linked)  # the task's reward
stepped : 1 (linked)  # 0 in the frame between two episodes, which has no reward
n_M : 1 (linked)
"""
ADAPTATION = """
k_adapt = k_adapt1*int(k_R*R > I_adapt) + k_adapt2*int(k_R*R <= I_adapt)
I_adapt += stepped*dt*k_adapt*(k_R*R - I_adapt)  # eq. 9, with its sign corrected
"""
GRADED_MODULATOR = """
excess = stepped*clip(k_R*R - I_adapt, 0, inf)
n_M = 2/(1 + exp(-k_mI*excess)) - 1  # eq. 10, never negative
"""
STEP_MODULATOR = """
excess = stepped*clip(k_R*R - I_adapt, 0, inf)
n_M = 0.2*int(excess > 0)/(1 + exp(-k_mI*excess - 5))  # the authors' code, in place of eq. 10
"""

# The pulses that show eqs 11 to 14.
TRANSMITTER_PULSE = """
since = t - onset + dt/2
on = int(since > 0*second and since < pulses*interval and since % interval < width)
n_T = transmitter*int(i == 0)*on
"""
MODULATOR_PULSE = """
since = t - onset - modulator_delay + dt/2
n_M = modulator*int(since > 0*second and since < pulses*interval and since % interval < width)
"""
