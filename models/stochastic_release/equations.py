"""The recurrent network of Sun et al. The paper names the model; the details are its code's.

`w` is a synapse's θ, 0 or 1 for a whole episode. The baselines give it real values.
"""

from .rule import RULE

NEURON = """
dv/dt = (I_syn + I_in - v)/tau_m : 1  # fires above 1, and is reset to 0
dI_syn/dt = -I_syn/tau_syn : 1
I_in : 1 (linked)
polarity : 1 (constant)  # eq. 21: 1 in the first half, -1 in the second
"""

OUTPUT = "dy/dt = -y/tau_out : 1"

NORMALISE = "x = (observed - mean)/spread"
INPUT = """
w : 1 (constant)  # eq. 19: theta of the synapse from x, minus that of the one from -x
I_in_post = R_in*w*x_pre : 1 (summed)
"""

RECURRENT = "I_syn_post += R_rec*polarity_pre*w"
_KICK = "R_out*(1 - exp(-dt/tau_out))/(dt/ms)"
READOUT = f"y_post += {_KICK}*polarity_pre*w"

_ARRIVALS = """
excitation = released(mask0, fired0) + released(mask1, fired1)
inhibition = released(mask2, fired2) + released(mask3, fired3)
"""
PACKED_RECURRENT = f"{_ARRIVALS}I_syn += R_rec*(excitation - inhibition)"
PACKED_READOUT = f"{_ARRIVALS}y += {_KICK}*(excitation - inhibition)"

ACTIONS = {
    "sign": "sent = int(command > 0)",
    "range": "sent = centre + reach*clip(command, -1, 1)",
}

TRACE = "dtrace/dt = -trace/tau_stdp : 1  # a spike adds 1"
STDP_ON_PRE = "elig -= playing*trace_post"
STDP_ON_POST = "elig += playing*trace_pre"
READOUT_ELIGIBILITY = "elig += playing*polarity_pre*trace_pre*noise_post"

NETWORK = {
    "Neuron": NEURON,
    "Output": OUTPUT,
    "Input, held for `hold` steps": f"{NORMALISE}{INPUT}",
    "On a spike": f"{RECURRENT}\n{READOUT}",
}
BY_HEADING = {
    **NETWORK,
    "The same in the packed form, where released() counts the bits set in both words": (
        PACKED_RECURRENT
    ),
    "The rule": RULE,
}
STDP_BY_HEADING = {
    **NETWORK,
    "A neuron's trace": TRACE,
    "Recurrent synapse, on a presynaptic spike": STDP_ON_PRE,
    "Recurrent synapse, on a postsynaptic spike": STDP_ON_POST,
    "Readout synapse, at each action; the outputs have noise in place of spikes": (
        READOUT_ELIGIBILITY
    ),
}
