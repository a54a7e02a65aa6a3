"""A build function is called for each seed, unless all seeds are declared to share a network."""

import itertools
import logging
import random
from functools import partial
from types import SimpleNamespace

import brian2
import numpy as np
import pytest
from brian2 import Network, NetworkOperation, NeuronGroup, ms

from rewardspikes.definition.catalogue import find_model
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.simulation import simulate
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.lanes import backend as lanes_backend

STOCK_MODELS = (
    "dynamic_synapse predictive_rule spiking_q stochastic_release synaptic_bundles".split()
)


def cell(value, *others):
    group = NeuronGroup(1, "w : 1", name="cell")
    group.w = value
    return Network(group, *(NetworkOperation(partial(other, group)) for other in others))


def with_a_generator():
    generator = np.random.default_rng(1)
    return lambda: cell(generator.random())


def with_a_list():
    return partial(lambda values: cell(values.pop()), [4, 3, 3, 3])


def with_a_look_at_the_seed():
    return lambda: cell(np.random.get_state()[1][0])


def count_trial(group):
    global trial
    trial += 1
    group.w = trial


def with_module_state_in_an_operation():
    def build():
        global trial
        trial = np.random.randint(100)
        return cell(0, count_trial)

    return build


def with_a_list_that_operations_share():
    seen = []

    def count(group):
        seen.append(0)
        group.w = len(seen)

    return lambda: cell(0, count)


IMPURE = (
    with_a_generator,
    with_a_list,
    with_module_state_in_an_operation,
    with_a_list_that_operations_share,
    with_a_look_at_the_seed,
)


@pytest.mark.parametrize("make", IMPURE)
def test_an_impure_function_gives_what_it_gives_on_numpy(make):
    ours, expected = (
        simulate(make(), 0.3 * ms, seeds=range(4), backend=backend, final=["cell.w"])["cell_w"]
        for backend in ("lanes", "numpy")
    )
    assert len(np.unique(expected)) > 1
    assert ours.equals(expected)


@pytest.mark.slow
def test_cpp_builds_an_impure_function_for_each_seed():
    data = simulate(with_a_list(), 0.3 * ms, seeds=range(4), backend="cpp", final=["cell.w"])
    assert data["cell_w"].values.ravel().tolist() == [3, 3, 3, 4]


@pytest.mark.parametrize(
    ("same_network", "value", "calls"),
    [(False, float, 3), (True, float, 1), (True, np.random.rand, 3), (True, random.random, 3)],
)
def test_one_build_serves_all_seeds_if_declared_and_nothing_is_drawn(same_network, value, calls):
    called = []

    def build():
        called.append(build)
        return cell(value())

    simulate(build, 0.3 * ms, seeds=range(3), same_network=same_network)
    assert len(called) == calls


class FirstBatch(Exception):
    pass


def stock_experiments():
    for model in map(find_model, STOCK_MODELS):
        for name in model.experiments:
            if model.experiment(name).is_network:
                yield pytest.param(model.experiment(name), id=f"{model.name}.{name}")


@pytest.mark.slow
@pytest.mark.parametrize("experiment", list(stock_experiments()))
def test_the_seeds_of_a_stock_experiment_share_one_build(experiment, monkeypatch):
    programs = []

    def until_two_copies(lanes, job):
        programs.extend(lane.program for lane in lanes)
        if len(programs) > 1:
            raise FirstBatch(*programs)
        return SimpleNamespace(run=lambda: [None])  # large copies run one after another

    monkeypatch.setattr(lanes_backend, "Driver", until_two_copies)
    trials = [Trial(experiment.settle("working", "quick", {}), seed) for seed in (0, 1)]
    with pytest.raises(FirstBatch) as batch:
        experiment.simulate(trials, Simulator("lanes", experiment.precision, lambda done: None))
    assert len(batch.value.args) > len(set(batch.value.args)) == 1


def test_a_later_job_uses_the_build_of_an_earlier_one():
    count, kept = itertools.count(1), {}
    shared = [Copy(lambda: cell(next(count)), 0)]
    job = Job(shared, 3e-4, "lanes", "double", ["cell.w"], lambda done: None, builds=kept)
    assert [run_job(job)[0]["cell_w"].item() for _ in range(2)] == [1, 1]


def seeded(seeding):
    seeding()
    return Network(NeuronGroup(1, "dv/dt = xi/sqrt(ms) : 1", method="euler", name="cell"))


def seed_and_draw():
    np.random.seed(1)
    np.random.rand()


def seed_for_a_while():
    state = np.random.get_state()
    np.random.seed(1)
    np.random.set_state(state)


@pytest.mark.parametrize("backend", ["lanes", "numpy", pytest.param("cpp", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("seeding", "distinct"),
    [
        (lambda: brian2.seed(2), 1),
        (lambda: np.random.seed(0), 1),
        (seed_and_draw, 1),
        (lambda: brian2.seed(np.random.randint(10**6)), 3),
        (seed_for_a_while, 3),
    ],
)
def test_seed_in_the_build_function_overrides_the_copys_seed(seeding, distinct, backend, caplog):
    with caplog.at_level(logging.WARNING):
        data = simulate(
            partial(seeded, seeding), 1 * ms, seeds=range(3), backend=backend, final=["cell.v"]
        )
    assert len(np.unique(data["cell_v"])) == distinct
    assert caplog.text.count("different seeds get the same random numbers") == (distinct == 1)
