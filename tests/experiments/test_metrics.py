"""The metrics that experiments declare."""

from dataclasses import replace

import pytest
import toy_model
from small_runs import SMALL

from rewardspikes.definition.catalogue import find_experiment, installed_models
from rewardspikes.experiments import run, sweep
from rewardspikes.simulation import UserError

POPULATION = {"samples": 2, "iterations": 1, "evaluations": 1, "max_steps": 5}
BUNDLES = {"epochs": 1, "episode": "0.1 s"}
CASES = [
    *SMALL.items(),
    ("synaptic_bundles.train", BUNDLES | {"env": "Pendulum-v1"}),
    ("synaptic_bundles.gradient", BUNDLES),
    ("synaptic_bundles.gradient", BUNDLES | {"target_weights": [3.0] * 120, "count": "in_use"}),
    ("synaptic_bundles.motor_command", {"traces": 2, "duration": "0.1 s"}),
    ("dynamic_synapse.free", {"duration": "30 s"}),
    ("dynamic_synapse.free", {"duration": "30 s", "n_synapses": 1}),
    ("dynamic_synapse.linear", {"duration": "20 s"}),
    ("dynamic_synapse.pulse", {}),
    ("dynamic_synapse.puckworld", {"duration": "20 s", "env": "CartPole-v1"}),
    ("spiking_q.script", {}),
    ("predictive_rule.two_inputs", {"epochs": 1}),
    ("predictive_rule.two_inputs", {"epochs": 1, "mu": 0.1}),
    ("predictive_rule.sequence", {"epochs": 1, "tests": 1}),
    ("predictive_rule.stdp_window", {"epochs": 1}),
    ("predictive_rule.selection", {"epochs": 1, "tests": 1, "probes": 1}),
    ("stochastic_release.classify", {"samples": 2, "iterations": 1}),
    ("stochastic_release.backprop", {"iterations": 1}),
    ("stochastic_release.es", POPULATION),
    ("stochastic_release.rstdp", POPULATION),
    ("stochastic_release.ppo", {"iterations": 1, "updates": 1, "evaluations": 1, "lstm": 8}),
    ("arena.random", {"steps": 100}),
    ("arena.ppo", {"steps": 100}),
]
# Any other experiment of ours is run as it stands.
CASES += [
    (f"{model.name}.{experiment}", {})
    for model in installed_models()
    for experiment, address in model.experiments.items()
    if address.startswith("rewardspikes.") and f"{model.name}.{experiment}" not in dict(CASES)
]


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_a_run_gives_the_declared_metrics(name, settings, tmp_path):
    if name.endswith(("ppo", "backprop")):
        pytest.importorskip("sb3_contrib")
    model, experiment = find_experiment(name)
    definition = model.experiment(experiment)
    declared = definition.metrics
    if callable(declared):
        declared = declared(definition.settle("working", "quick", settings))
    data = run(name, out=tmp_path, workers=1, **settings).isel(seed=0)
    assert set(declared) == {name for name in data.data_vars if not data[name].dims}


def test_without_a_declaration_a_metric_is_checked_on_the_first_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(toy_model, "RELAX", replace(toy_model.RELAX, metrics=None))
    options = {"sensitivity": 16, "out": tmp_path, "workers": 1}
    with pytest.raises(UserError, match="Unknown metric 'trace'"):
        sweep("toy.relax", {"level": "1:2"}, metric="trace", **options)
    assert 0 < len(list(tmp_path.glob("runs/*/*/*.nc"))) < 96
    assert "first" in sweep("toy.relax", {"level": "1:2"}, metric="excursions", **options)
