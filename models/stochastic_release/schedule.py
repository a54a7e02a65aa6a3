"""Where in a time step each part of the model runs."""

from rewardspikes.models.scheduling import Schedule

# The task steps once in every `hold` steps, in the slot `before_start` with the order 0.
SCHEDULE: Schedule = {
    "explore": ("before_start", -4),
    "readout_elig": ("before_start", -3),
    "inputs_normalise": ("start", 0),
    "inputs_moments": ("start", 0),
    "words_clear": ("start", 0),
    "input_summed_variable_I_in_post": ("groups", -1),  # before v, I_syn and y advance
    "neurons_arrivals": ("after_synapses", 0),
    "outputs_arrivals": ("after_synapses", 0),
}
