"""The names of the notebooks, in order."""

START_PAGE = "0_start_here"
LESSONS = (
    "1_from_scratch",
    "2_synaptic_bundles",
    "3_dynamic_synapse",
    "4_spiking_q",
    "5_predictive_rule",
    "6_stochastic_release",
    "7_arena",
)
NOTEBOOKS = (START_PAGE, *LESSONS)
