"""Sweeping and resuming, for the main experiment of each model."""

import inspect

import pytest
from commands import Killed

from rewardspikes.definition.catalogue import find_experiment, find_model, model_names
from rewardspikes.execution.batches import compute_batch
from rewardspikes.experiments import run, sweep
from rewardspikes.simulation.lanes.engine import Engine
from rewardspikes.store.requests import requests_for
from rewardspikes.store.runs import Store
from rewardspikes.training.progress import Progress

# A parameter with two values, and settings that make the run short.
CASES = {
    "synaptic_bundles.train": ("reward_gain", [1.0, 30.0], {"epochs": 1, "episode": "2 s"}),
    "dynamic_synapse.cpg": ("target_period", ["1.5 s", "2 s"], {"duration": "200 s"}),
    "spiking_q.train": ("epsilon", [0.0, 1.0], {"episodes": 6}),
    "predictive_rule.two_inputs": ("w_init", [0.03, 0.05], {"epochs": 10}),
    "stochastic_release.classify": ("samples", [8, 32], {"iterations": 20}),
    "stochastic_release.control": ("samples", [8, 16], {"iterations": 3, "evaluations": 8}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_point_of_a_sweep_is_the_run_alone(name, tmp_path):
    varied, values, small = CASES[name]
    model, experiment = find_experiment(name)
    data = sweep(name, {varied: values}, seeds=[2], out=tmp_path / "sweep", workers=1, **small)
    alone = run(name, seeds=[2], out=tmp_path / "run", **small, **{varied: values[1]})
    first, second = data[model.experiment(experiment).goal.metric].values[:, 0]
    assert first != second == alone[model.experiment(experiment).goal.metric].item()


def where_work_begins(monkeypatch, name):
    """Lists the iterations that are complete before each further one, or the model's times."""
    places = []

    def noting(kind, method, place):
        original = getattr(kind, method)

        def noted(self, *arguments, **options):
            places.append(place(self))
            return original(self, *arguments, **options)

        monkeypatch.setattr(kind, method, noted)

    if name.startswith("stochastic_release"):
        noting(Progress, "remaining", lambda progress: progress.done)
    else:
        noting(Engine, "advance", lambda engine: engine.time)
    return places


@pytest.mark.parametrize("name", CASES)
def test_an_interrupted_run_resumes_and_ends_with_the_same_bits(name, tmp_path, monkeypatch):
    options = {"reading": "working", "scale": "quick", "backend": "lanes", "seeds": [3]}
    batch = requests_for(*find_experiment(name), changes=CASES[name][2], **options)
    whole, broken, reports = Store(tmp_path / "whole"), Store(tmp_path / "broken"), []
    compute_batch(whole, batch, reports.append)
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")
    checkpoints = tmp_path / "checkpoints"
    done = []

    def until_halfway(amount):
        saved = any(checkpoints.glob("*.pickle"))
        done.append(amount)
        if saved and (sum(done) > sum(reports) / 2 or name == "spiking_q.train"):  # it ends early
            raise Killed

    with pytest.raises(Killed):
        compute_batch(broken, batch, until_halfway, checkpoints)
    assert broken.load(batch[0]) is None
    begun_at = where_work_begins(monkeypatch, name)
    compute_batch(broken, batch, reports.append, checkpoints)
    assert begun_at[0] > 0, "it started again from the beginning"
    assert broken.load(batch[0]).data.identical(whole.load(batch[0]).data)


@pytest.mark.parametrize("name", model_names())
def test_no_parameter_is_hidden_by_an_argument_of_run_or_sweep(name):
    model, arguments = find_model(name), inspect.signature(sweep).parameters.keys() - {"name"}
    for experiment in model.experiments:
        assert not arguments & model.experiment(experiment).parameters.specs().keys()
