"""A build function that is not pure gives on `lanes` what it gives on numpy."""

import itertools
import logging
import os
import random
import time
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import brian2
import numpy as np
import pytest
import written_networks as written
from brian2 import Network, NetworkOperation, NeuronGroup, check_units, ms
from rewardspikes.experiments.definition.catalogue import find_model
from rewardspikes.experiments.definition.experiment import Simulator, Trial
from rewardspikes.simulation import simulate
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.lanes import backend as lanes_backend
from rewardspikes.simulation.lanes import copies
from rewardspikes.simulation.reach import reach_of

STOCK_MODELS = (
    "dynamic_synapse predictive_rule spiking_q stochastic_release synaptic_bundles".split()
)


def cell(value, *others):
    group = NeuronGroup(1, "w : 1", name="cell")
    group.w = value
    return Network(group, *(NetworkOperation(partial(other, group)) for other in others))


@pytest.fixture
def builds(monkeypatch):
    """The build functions that `lanes` has called."""
    called, original = [], copies.build_network
    monkeypatch.setattr(
        copies, "build_network", lambda f, job: called.append(f) or original(f, job)
    )
    return called


def with_a_generator():
    generator = np.random.default_rng(1)
    return lambda: cell(generator.random())


def with_a_rare_draw():
    generator = random.Random(1)
    return lambda: cell(generator.random() < 0.5 or 5)


def with_an_iterator():
    count = itertools.count()
    return lambda: cell(next(count) // 3)


def with_a_list():
    return partial(lambda values: cell(values.pop()), [4, 3, 3, 3])


def with_an_array():
    total = np.zeros(1)
    return lambda: cell(np.add(total, 1, out=total))


def with_a_closure():
    calls = 0

    def build():
        nonlocal calls
        calls += 1
        return cell(calls)

    return build


def with_a_class():
    class Builder:
        calls = 0

        def __call__(self):
            type(self).calls += 1
            return cell(self.calls)

    return Builder()


def with_an_attribute_of_the_function():
    def build():
        build._calls += 1
        return cell(build._calls)

    build._calls = 0
    return build


def with_a_look_at_the_seed():
    return lambda: cell(np.random.get_state()[1][0])


def with_a_function_in_a_string():
    global draw
    generator = np.random.default_rng(2)
    draw = brian2.Function(check_units(x=1, result=1)(lambda x: generator.random()))
    return lambda: cell("draw(1)")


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
    with_a_generator, with_a_rare_draw, with_an_iterator, with_a_list, with_an_array,
    with_a_closure, with_a_class, with_a_function_in_a_string, with_module_state_in_an_operation,
    with_a_list_that_operations_share, with_an_attribute_of_the_function, with_a_look_at_the_seed,
)  # fmt: skip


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
    "source",
    [
        lambda: time.time(),
        lambda: os.urandom(1)[0],
        lambda: np.random.default_rng().random(),
        lambda: np.loadtxt("weights.txt"),
        lambda: __import__("secrets").randbits(8),
        lambda: random.SystemRandom().random(),
    ],
)
def test_what_comes_from_outside_the_program_is_never_taken_as_known(source):
    assert not reach_of(lambda: cell(source())).known


@dataclass(frozen=True)
class Settings:
    weights: tuple = (1.0, 2.0)

    @property
    def total(self):
        return float(np.sum(self.weights))


def test_a_pure_function_is_called_once_for_all_seeds(builds):
    options = {"scale": np.array([2.0])}
    build = partial(lambda settings: cell(options["scale"] * settings.total), Settings())
    assert (simulate(build, 0.3 * ms, seeds=range(9), final=["cell.w"])["cell_w"] == 6).all()
    assert len(builds) == 1


@pytest.mark.parametrize("build", written.NETWORKS)
def test_ordinary_brian2_code_is_understood(build):
    reach = reach_of(build)
    assert reach.known
    assert not reach.mutable
    assert reach == reach_of(build)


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


def test_a_later_job_builds_again_only_if_the_functions_data_changed(builds):
    options, kept = {"w": 1}, {}
    shared = [Copy(lambda: cell(options["w"]), 0)]

    def run():
        job = Job(shared, 3e-4, "lanes", "double", ["cell.w"], lambda done: None, builds=kept)
        return run_job(job)[0]["cell_w"].item(), len(builds)

    assert [run(), run()] == [(1, 1), (1, 1)]
    options["w"] = 2
    assert run() == (2, 2)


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
