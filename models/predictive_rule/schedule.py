"""The order of one time step, for the layer and for all that surrounds it."""

from rewardspikes.models.scheduling import Schedule

# Inputs decay in Brian2's slot `groups`, and take this step's spikes in `synapses`.
SCHEDULE: Schedule = {
    "layer_inputs_rest": ("before_start", 0),
    "layer_cells_rest": ("before_start", 0),
    "layer_synapses_rest": ("before_start", 0),
    "agent_each_trial": ("start", 0),
    "plan_each_trial": ("start", 0),
    "teacher_each_trial": ("start", 0),
    "teach": ("start", 0),
    "pulse_reward": ("start", 1),
    "stimulus_each_trial": ("start", 1),
    "sense": ("start", 1),
    "accumulate": ("start", 2),
    "modulate_online": ("start", 2),
    # The thesis's algorithm.
    "layer_event": ("after_synapses", -1),
    "layer_trace": ("after_synapses", 0),
    "layer_synapses_summed_variable_E_post": ("after_synapses", 1),  # and all sums but the drive
    "layer_consistency": ("after_synapses", 2),
    "layer_update": ("after_synapses", 4),
    "layer_synapses_summed_variable_drive_post": ("after_synapses", 5),
    "layer_integrate": ("after_synapses", 6),
    "layer_cells_spike_thresholder": ("after_synapses", 7),
    "votes_summed_variable_lead_post": ("after_resets", -1),
    "choose": ("after_resets", 1),
    "modulate": ("before_end", 0),
    "layer_apply_sum": ("end", 0),
    "layer_appraise": ("end", 0),
    "layer_keep_trace": ("end", 1),
    "add_loss": ("end", 0),
}
OLD_WEIGHTS: Schedule = {"layer_synapses_summed_variable_drive_post": ("after_synapses", 3)}
"""The schedule's change without `fresh_weights`: the drive is summed before the update."""
