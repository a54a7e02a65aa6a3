"""Real processes, interrupted and killed."""

import json
import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from brian2 import (
    Clock,
    Network,
    NeuronGroup,
    SpikeGeneratorGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    ms,
)
from commands import Killed, descendants, environment, finish, gone, json_of, slow, start, wait_for
from rewardspikes.environments.coupling import coupled_task
from rewardspikes.experiments import load_run, run
from rewardspikes.experiments.definition.catalogue import find_model
from rewardspikes.experiments.execution.batches import compute_batch
from rewardspikes.experiments.store.requests import requests_for
from rewardspikes.experiments.store.runs import Store
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.job import Copy, Job

# Two shapes, so two batches of a few seconds each.
LONG = "sweep toy.relax --vary size=40,41 --set duration=2000s --seeds 2 --workers 2".split()


def contents(folder, result):
    return [load_run(folder / one["path"]) for one in result["runs"]]


def assert_same(left, right):
    assert len(left) == len(right) > 0
    assert all(a.identical(b) for a, b in zip(left, right, strict=True))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    return contents(folder, json_of(folder, *LONG))


@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_a_stopped_command_leaves_no_worker_and_resumes_to_the_same_bits(how, tmp_path, unbroken):
    cache = tmp_path / "cache"
    variables = {"REWARDSPIKES_CACHE": str(cache), "REWARDSPIKES_CHECKPOINT_SECONDS": "0.1"}
    process = start(tmp_path, *LONG, **variables)
    wait_for(lambda: list(cache.glob("checkpoints/*/*.pickle")), "a checkpoint")
    workers = descendants(process)
    assert len(workers) >= 2
    if how == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
        assert "Stopped" in finish(process, 130)[1]
    else:
        process.kill()
        process.communicate()
    wait_for(lambda: all(map(gone, workers)), "the workers to end")
    assert len(list(tmp_path.glob("results/runs/*/*/*.nc"))) < 4
    assert_same(contents(tmp_path, json_of(tmp_path, *LONG, **variables)), unbroken)
    assert not list(cache.glob("checkpoints/*/*"))


@pytest.mark.parametrize(
    "changes",
    [{"episode": "20 s"}, {"env": "CartPole-v1", "episode": "4 s"}],
    ids=["twin", "gymnasium"],
)
def test_one_long_run_goes_on_from_its_checkpoint(changes, tmp_path, monkeypatch):
    options = {"reading": "working", "scale": "quick", "backend": "lanes", "seeds": range(3)}
    batch = requests_for(
        find_model("synaptic_bundles"), "train", changes=changes | {"epochs": 2}, **options
    )
    whole, broken, reports = Store(tmp_path / "whole"), Store(tmp_path / "broken"), []
    compute_batch(whole, batch, reports.append)
    total = sum(reports)
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")

    def until_past_the_first_epoch(done):
        reports.append(done)
        if sum(reports) > 0.8 * total:
            raise Killed

    reports.clear()
    with pytest.raises(Killed):
        compute_batch(broken, batch, until_past_the_first_epoch)
    reports.clear()
    compute_batch(broken, batch, reports.append)
    assert reports[0] > 0.5 * total
    assert_same([broken.load(r).data for r in batch], [whole.load(r).data for r in batch])


def noisy_with_a_task():
    task = coupled_task("CartPole-v1", Clock(0.7 * ms))
    cells = NeuronGroup(
        3, "dv/dt = (1.5 - v)/ms + xi/sqrt(ms) : 1", threshold="v > 1", reset="v = 0", name="cells"
    )
    source = SpikeGeneratorGroup(1, [0, 0], [1, 3] * ms, period=7 * ms)
    push = Synapses(source, task.action, on_pre="value = int(rand() < 0.5)", delay=6.5 * ms)
    push.connect()
    seen = StateMonitor(task.observation, "value", True, name="seen")
    return Network(task.objects, cells, source, push, seen, SpikeMonitor(cells, name="spikes"))


@pytest.mark.parametrize("backend", ["numpy", pytest.param("cython", marks=slow)])
def test_brian2s_runtime_goes_on_from_its_checkpoint(backend, tmp_path, monkeypatch):
    def recorded(report, folder):
        copies = [Copy(noisy_with_a_task, seed) for seed in (0, 1)]
        job = Job(copies, 0.15, backend, "double", (), report, checkpoints=folder)
        return [one.arrays for one in run_job(job)]

    def until_late_in_the_second(done):
        reports.append(done)
        if sum(reports) > 1.6:
            raise Killed

    reports = []
    whole = recorded(lambda done: None, None)
    monkeypatch.setenv("REWARDSPIKES_CHECKPOINT_SECONDS", "0")
    with pytest.raises(Killed):
        recorded(until_late_in_the_second, tmp_path)
    reports.clear()
    np.testing.assert_equal(recorded(reports.append, tmp_path), whole)
    assert reports[0] == 1
    assert reports[1] > 0.5


def test_commands_share_an_empty_cache_while_one_is_killed_compiling(tmp_path):
    arguments = "sweep toy.relax --vary level=1,2 --seeds 2 --json".split()
    launch = partial(start, tmp_path, *arguments, REWARDSPIKES_CACHE=str(tmp_path / "cache"))
    victim = launch()
    wait_for(lambda: list(tmp_path.glob("cache/lanes/*.cpp")), "the compiler to start")
    others = [launch(), launch()]
    victim.kill()
    victim.communicate()
    first, second = (json.loads(finish(process)[0])["runs"] for process in others)
    assert [one["metrics"] for one in first] == [one["metrics"] for one in second]
    assert len(list(tmp_path.glob("results/runs/*/*/*.nc"))) == 4
    assert len(list(tmp_path.glob("cache/lanes/*.so"))) == 1


def test_model_a_then_b_then_a_gives_the_same_a(tmp_path):
    a = partial(run, "synaptic_bundles.train", seeds=range(3), epochs=1, episode="1 s")
    first = a(out=tmp_path / "first")
    run("toy.relax", out=tmp_path, backend="numpy")
    assert a(out=tmp_path / "second").identical(first)


@pytest.fixture
def dask(tmp_path):
    """Starts `dask ...` on loopback, in a folder and with a cache that nobody else sees."""
    pytest.importorskip("distributed", reason="needs the cluster extra")
    started = []

    def launch(*arguments):
        home = tmp_path / f"machine{len(started)}"
        home.mkdir()
        program = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
        program += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        variables = environment(REWARDSPIKES_CACHE=str(home / "cache"))
        started.append(
            subprocess.Popen(program, cwd=home, env=variables, stderr=subprocess.DEVNULL)
        )
        return started[-1], home

    yield launch
    for process in started:
        process.kill()
        process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_results(dask, tmp_path, unbroken):
    file = tmp_path / "scheduler.json"
    dask("scheduler", "--port", 0, "--scheduler-file", file)
    wait_for(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler")
    address = json.loads(file.read_text())["address"]
    workers = [dask("worker", address, "--nthreads", 1, "--no-nanny") for _ in range(2)]
    process = start(tmp_path, *LONG, "--scheduler", address, "--json")
    victim, _ = wait_for(
        lambda: next((w for w in workers if list(w[1].glob("cache/checkpoints/*"))), None),
        "a task to start",
    )
    children = descendants(victim)
    victim.kill()
    assert_same(contents(tmp_path, json.loads(finish(process)[0])), unbroken)
    assert children
    assert all(map(gone, children))
