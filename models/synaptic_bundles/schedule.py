"""Where in a time step each part of the model runs."""

from rewardspikes.models.scheduling import Schedule

# PSPs decay in Brian2's slot `groups`, and cells fire from `thresholds` to `resets`.
SCHEDULE: Schedule = {
    "plastic_draw": ("before_start", 0),
    "plastic_stateupdater": ("start", 0),  # eqs 4 and 6, on the slow clock
    "critic_reset": ("start", 1),
    "plastic_weight": ("start", 2),  # eq. 3
    "plastic_pause": ("start", 3),
    "plastic_summed_variable_I_post": ("after_groups", -1),  # eq. 2
    "excitation_summed_variable_Y_E_post": ("after_groups", -1),
    "bundles_share": ("after_groups", 0),
    "bundles_hazard": ("after_groups", 1),  # eq. 1
    "motor_hazard": ("after_groups", 1),
    "inhibition_hazard": ("after_groups", 1),
    "motor_expectation": ("after_groups", 2),
    "credit_summed_variable_surprise_post": ("after_resets", -1),
    "withhold": ("after_resets", 0),
    "plastic_eligibility": ("end", 0),  # eq. 5
    "criticise": ("after_end", 0),
}
