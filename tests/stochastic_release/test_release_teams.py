"""One run on several processes has the bits that it has on one."""

import numpy as np
import psutil
import pytest
from commands import Killed, gone, wait_for
from dask_cluster import running_cluster, workers_of

from rewardspikes.definition.team import Alone, shrinking_parts
from rewardspikes.execution import runner
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.team import PoolTeam
from rewardspikes.experiments import run
from rewardspikes.models.stochastic_release import MODEL, masks
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.experiments import es
from rewardspikes.models.stochastic_release.kernel import kernel_for
from rewardspikes.simulation import UserError
from rewardspikes.store.cpu_time import recorded_times
from rewardspikes.store.requests import requests_for
from rewardspikes.store.runs import Store
from rewardspikes.training.progress import Progress

EPISODES = {"samples": 70, "iterations": 3, "evaluations": 5, "max_steps": 40}
SIZES = {
    "control": EPISODES,
    "es": EPISODES,
    "classify": {"samples": 1500, "iterations": 3, "hidden": 600},
}


@pytest.fixture(autouse=True)
def even_short_runs(monkeypatch):
    for name in ("MIN_SHARED_SECONDS", "MIN_SHARED_SECONDS_ON_DASK"):
        monkeypatch.setattr(runner, name, 0)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    out = tmp_path_factory.mktemp("alone")
    return lambda name: run(f"stochastic_release.{name}", workers=1, out=out, **SIZES[name])


@pytest.fixture
def exchanges(monkeypatch):
    """For each `map`, its number of parts. `meanwhile` is called during the third."""

    class Exchanges(list):
        def meanwhile(self, team):
            pass

    seen = Exchanges()

    def noting(original):
        def noted(team, work, items, least=1, done=lambda count: None):
            interrupt = [seen.meanwhile] * (len(seen) == 2)

            def after_a_part(count):
                done(count)
                if interrupt:
                    interrupt.pop()(team)

            seen.append(len(answers := original(team, work, items, least, after_a_part)))
            return answers

        return noted

    monkeypatch.setattr(PoolTeam, "map", noting(PoolTeam.map))
    return seen


def members():
    return workers_of(psutil.Process())


@pytest.mark.parametrize("name", SIZES)
def test_three_workers_give_the_bits_of_one(name, alone, exchanges, tmp_path):
    others, pids = members(), set()
    exchanges.meanwhile = lambda team: pids.update(set(members()) - set(others))
    together = run(f"stochastic_release.{name}", workers=3, out=tmp_path, **SIZES[name])
    assert together.identical(alone(name))
    assert min(exchanges) > 1
    assert len(pids) == 3
    assert all(map(gone, pids))


def test_a_member_that_is_killed_is_replaced(alone, exchanges, tmp_path):
    others = members()
    exchanges.meanwhile = lambda team: [one.kill() for one in set(members()) - set(others)]
    together = run("stochastic_release.control", workers=2, out=tmp_path, **EPISODES)
    assert together.identical(alone("control"))
    assert len(exchanges) == 6


def test_members_build_with_a_readings_own_equations(alone, exchanges, tmp_path):
    (path := tmp_path / "mine.toml").write_text('[equations]\n"neurons.v:reset" = "v = 0.9"')
    options = {"reading": path, **EPISODES}
    together = run("stochastic_release.control", workers=2, out=tmp_path / "two", **options)
    assert min(exchanges) > 1
    assert together.identical(run("stochastic_release.control", workers=1, out=tmp_path, **options))
    assert not together.equals(alone("control"))


def stop(team):
    raise Killed


def test_a_run_resumes_on_another_number_of_workers(alone, exchanges, tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")
    sizes, exchanges.meanwhile = EPISODES | {"seeds": [7]}, stop
    with pytest.raises(Killed):
        run("stochastic_release.control", workers=2, out=tmp_path, **sizes)
    exchanges.meanwhile = lambda team: None
    resumed = run("stochastic_release.control", workers=3, out=tmp_path, **sizes)
    assert len(exchanges) == 6, "the first iteration was not repeated"
    whole = run("stochastic_release.control", workers=1, out=tmp_path / "whole", **sizes)
    assert resumed.identical(whole)


FATAL = """
import os, gymnasium
from gymnasium.envs.classic_control import CartPoleEnv
class Fatal(CartPoleEnv):
    def step(self, action):
        {step}
gymnasium.register("{name}-v0", Fatal)
"""


@pytest.mark.parametrize(
    ("name", "step", "message"),
    [
        ("Fatal", "os.kill(os.getpid(), 9)", "tried 3 times, and each time its process was killed"),
        ("Old", "return super().step(action)[:4]", "returns 4 values"),
    ],
)
def test_what_goes_wrong_in_a_member_is_told(name, step, message, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / f"team_{name}.py").write_text(FATAL.format(name=name, step=step))
    with pytest.raises(UserError, match=message):
        env = f"team_{name}:{name}-v0"
        run("stochastic_release.control", env=env, workers=2, out=tmp_path, **EPISODES)


@pytest.mark.slow
def test_dask_gives_those_bits_too_and_outlives_a_worker(alone, exchanges, tmp_path):
    pytest.importorskip("distributed", reason="needs the cluster extra")
    (tmp_path / "cluster").mkdir()
    with running_cluster(tmp_path / "cluster") as cluster:
        victim, seen = cluster.add_worker(), []
        options = {"scheduler": cluster.address, "out": tmp_path}
        exchanges.meanwhile = lambda team: seen.extend(workers_of(cluster.processes[1]))
        for name in ("es", "classify"):
            exchanges.clear()
            assert run(f"stochastic_release.{name}", **options, **SIZES[name]).identical(
                alone(name)
            )
            assert min(exchanges) > 1
        assert len(seen) == 2, "each run had one process on that worker"
        wait_for(lambda: all(map(gone, seen)), "the members to be dismissed")
        exchanges.clear()
        exchanges.meanwhile = lambda team: victim.kill()
        assert run("stochastic_release.control", **options, **EPISODES).identical(alone("control"))
        assert victim.poll() is not None
    assert min(recorded_times(Store(tmp_path)).values()) > 2, "the members' imports alone take that"


@pytest.mark.parametrize(
    ("seeds", "workers", "backend", "shared"),
    [
        (1, 2, "lanes", 1),
        (2, 2, "lanes", 0),
        (3, 8, "lanes", 3),
        (1, 1, "lanes", 0),
        (1, 2, "cpp", 0),
    ],
)
def test_only_runs_that_would_leave_cores_idle_are_shared(
    seeds, workers, backend, shared, tmp_path
):
    options = {"reading": "working", "scale": "paper", "backend": backend, "changes": {}}
    requests = requests_for(MODEL, "control", seeds=range(seeds), **options)
    plan = Runner(Store(tmp_path), workers).plan(requests)
    assert len(plan.by_teams) == shared
    assert plan.workers == (workers if shared else seeds)


@pytest.mark.parametrize(("items", "members", "least"), [(1, 4, 1), (1000, 3, 7), (10_240, 64, 1)])
def test_parts_cover_every_item_once(items, members, least):
    parts = list(shrinking_parts(items, members, least))
    assert [item for part in parts for item in part] == list(range(items))
    assert all(len(part) >= least for part in parts[:-1])


@pytest.mark.parametrize("backend", ["lanes", "numpy"])
def test_masks_are_summed_in_blocks_as_they_are_whole(backend, monkeypatch):
    monkeypatch.setattr(masks, "_MIN_SHARED_DRAWS", 1)
    rng = np.random.default_rng(0)
    drawn = masks.Masks.sample(rng.random(70_001), 9, rng, kernel_for(backend))
    shared = masks.Masks(drawn.size, drawn.highest, drawn.keys, drawn.kernel, Alone(None))
    weights = rng.normal(size=9)
    np.testing.assert_allclose(shared.weighted_sum(weights), weights @ drawn.written_out(), 0, 1e-7)


def test_the_gradient_of_evolution_is_that_of_the_weights_that_played(monkeypatch):
    steps, rng = [], np.random.default_rng(0)
    monkeypatch.setattr(eq, "optimise", lambda name, step, state: steps.append(step) or step)
    p = es.EvolutionParameters(samples=70)
    learner = es.EvolutionLearner(p, Progress(es.Trial(p, 0)))
    centre, population = learner.best().recurrent, learner.propose(rng)
    tried = [w.recurrent for part in (range(33), range(33, 70)) for w in population.members(part)]
    returns = rng.random(70)
    learner.learn({"tally_score": returns[:, None]}, Alone(None))
    expected = np.tensordot(eq.centred_ranks(returns), np.array(tried) - centre, 1) / 35
    found = steps[0][4 * 256 : 260 * 256].reshape(256, 256).T
    np.testing.assert_allclose(found, expected, atol=1e-6)
