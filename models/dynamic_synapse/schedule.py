"""Where in a time step each part of the model runs."""

from rewardspikes.models.scheduling import Schedule

SCHEDULE: Schedule = {
    "inputs_summed_variable_y_post": ("before_start", -1),
    "sense": ("start", 0),
    "transmit": ("start", 0),
    "modulate": ("start", 0),  # eqs 2, 5, 9 and 10
    "tree_pool_summed_variable_c_post": ("groups", -2),  # eq. 16
    "tree_pool_summed_variable_gradient_post": ("groups", -2),  # eq. 19
    "tree_memory": ("groups", -1),
    "tree_stateupdater": ("groups", 0),  # eqs 17 and 18
    "tree_swing": ("groups", -3),  # in their place, where a surrogate explores
    "tree_learning": ("after_groups", 0),  # eqs 23 and 24
    "inputs_summed_variable_drive_post": ("after_groups", 1),
    "motor_stateupdater": ("after_groups", 2),  # eq. 6
    # The motor neurons fire in `thresholds`, and then one of those that fired acts.
    "contest_summed_variable_beaten_post": ("after_resets", 0),
    "act_summed_variable_value_post": ("after_resets", 1),
}


def tree_schedule(name: str) -> Schedule:
    """The tree's part of the schedule, for a tree with another name."""
    return {key.replace("tree", name, 1): at for key, at in SCHEDULE.items() if "tree" in key}
