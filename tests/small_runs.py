"""For each model, a learner on its task at a size that takes a second or two."""

SMALL = {
    "synaptic_bundles.train": {"epochs": 2, "episode": "0.4 s"},
    "dynamic_synapse.cpg": {"duration": "40 s"},
    "dynamic_synapse.puckworld": {"duration": "100 s"},
    "spiking_q.train": {"episodes": 4},
    "predictive_rule.t_maze": {"epochs": 4},
    "stochastic_release.control": {"samples": 8, "iterations": 2, "evaluations": 2},
}


def options(name):
    return [f"--set={key}={value}" for key, value in SMALL[name].items()]
