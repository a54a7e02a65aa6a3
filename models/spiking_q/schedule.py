"""Where in a time step each part of the model runs."""

from rewardspikes.models.scheduling import Schedule

# Brian2 would by default test an input against the threshold a tick after it arrives. That lag
# moves a spike of Ad across the edge of the learning window, and the circuit then learns nothing.
SCHEDULE: Schedule = {
    # Each step: the last step's winner acts, the task moves, and the agent sees the outcome.
    "contest_summed_variable_beaten_post": ("before_start", -2),
    "act_summed_variable_value_post": ("before_start", -1),
    "agent_step": ("before_start", 3),
    # The table, in each step.
    "counters_summed_variable_ahead_post": ("start", 0),
    "ranking_summed_variable_behind_post": ("start", 1),
    "maximum_summed_variable_best_post": ("start", 2),
    "counters_update": ("start", 3),  # eq. 1
    "counters_summed_variable_votes_post": ("start", 4),
    # The circuit, in each tick.
    "columns_clear": ("before_groups", 0),
    "states_spike_thresholder": ("before_groups", 0),
    "masks_spike_thresholder": ("before_groups", 0),
    "counters_drive": ("groups", 0),
    "actions_integrate": ("groups", 1),
    "discounted_integrate": ("groups", 1),
    "rewards_integrate": ("groups", 1),
    "penalties_integrate": ("groups", 1),
    "masking_pre": ("groups", 2),
    "actions_lateral_summed_variable_beaten_post": ("groups", 3),
    "discounted_lateral_summed_variable_beaten_post": ("groups", 3),
    # From `thresholds` to `resets`, A, G, R and P fire, inhibit and reach the columns.
    "columns_spike_thresholder": ("after_resets", 0),
    "columns_counting_thresholder": ("after_resets", 0),
    "counters_delayed_action": ("end", 0),
    "counters_count": ("end", 1),  # eq. 1
}
