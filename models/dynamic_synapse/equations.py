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

WELL_MIXED = """
c : 1 (linked)  # the dendrite's concentration, held during a step
w_last : 1
"""
POOL = """
lag = int(lagged)*int(t > 0*second) : 1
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

FIXED_COMPENSATION = "compensation = k_wc"

LOBE_AREAS = ("area_above", "area_below", "last_above", "last_below")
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

BY_HEADING = {
    "Receptor flow of one synapse, by RK4": FLOW,
    "A well-mixed dendrite": POOL,
    "Or limited diffusion, where q_d is above 0": LIMITED_DIFFUSION + NEIGHBOURS,
    "Learning, after each step of the flow": FIXED_COMPENSATION + LEARNING,
    "Or, with lobe_ratio, compensation by the last two lobes of w - w_c": LOBE_COMPENSATION,
}
