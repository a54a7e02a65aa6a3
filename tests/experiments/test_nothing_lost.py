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
from commands import Killed, descendants, environment, finish, gone, start, wait_for

from rewardspikes.definition.catalogue import find_model
from rewardspikes.environments.coupling import coupled_task
from rewardspikes.execution.batches import compute_batch
from rewardspikes.execution.processes import ONE_THREAD
from rewardspikes.experiments import load_run, run
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.store.requests import requests_for
from rewardspikes.store.runs import Store

# Two shapes, so two batches of a few seconds each.
LONG = "sweep toy.relax --vary size=40,41 --set duration=1000s --seeds 2 --workers 2".split()
# The command itself, in which each batch notes how much of it the first report of progress covers.
NOTING_PROGRESS = """
from rewardspikes.cli.main import main
from rewardspikes.execution import batches

def simulator(backend, precision, report, checkpoints, make=batches.Simulator):
    done = []

    def noting(runs):
        if runs and not done:
            done.append(runs)
            with open("first reports", "a") as file:
                print(runs / 2, file=file)
        report(runs)

    return make(backend, precision, noting, checkpoints)

batches.Simulator = simulator
main()
"""
# The command itself, but its forked workers wait for their end once they have passed the middle.
HALTING = """
import os, time
from rewardspikes.cli.main import main
from rewardspikes.execution import batches

def simulator(backend, precision, report, checkpoints, make=batches.Simulator, done=[]):
    def until_halfway(runs):
        done.append(runs)
        if sum(done) > 1.2:
            open(f"halfway {os.getpid()}", "w").close()
            time.sleep(600)
        report(runs)

    return make(backend, precision, until_halfway, checkpoints)

batches.Simulator = simulator
main()
"""


def contents(folder, result):
    return [load_run(folder / one["path"]) for one in result["runs"]]


def assert_same(left, right):
    assert len(left) == len(right) > 0
    assert all(a.identical(b) for a, b in zip(left, right, strict=True))


def noting_progress(folder, **variables):
    """The runs, and the share of each batch that was done when it first reported."""
    program = [sys.executable, "-c", NOTING_PROGRESS, *LONG, "--json"]
    printed = subprocess.check_output(
        program, cwd=folder, env=environment(**ONE_THREAD, **variables)
    )
    shares = (folder / "first reports").read_text().split()
    return contents(folder, json.loads(printed)), [float(share) for share in shares]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    runs, shares = noting_progress(tmp_path_factory.mktemp("unbroken"))
    assert max(shares) < 0.2
    return runs


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only there are the workers forked")
@pytest.mark.parametrize("how", ["ctrl-c", "kill -9"])
def test_a_stopped_command_leaves_no_worker_and_resumes_to_the_same_bits(how, tmp_path, unbroken):
    cache = tmp_path / "cache"
    variables = {"REWARDSPIKES_CACHE": str(cache), "REWARDSPIKES_CHECKPOINT_SECONDS": "0"}
    program = [sys.executable, "-c", HALTING, *LONG]
    process = subprocess.Popen(
        program,
        cwd=tmp_path,
        env=environment(**ONE_THREAD, **variables),
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    wait_for(lambda: len(list(tmp_path.glob("halfway*"))) == 2, "both batches to pass the middle")
    workers = descendants(process)
    assert len(workers) >= 2
    if how == "ctrl-c":
        os.killpg(process.pid, signal.SIGINT)
        assert "Stopped" in finish(process, 130)[1]
    else:
        process.kill()
        process.communicate()
    wait_for(lambda: all(map(gone, workers)), "the workers to end")
    assert not list(tmp_path.glob("results/runs/*/*/*.nc"))
    runs, shares = noting_progress(tmp_path, REWARDSPIKES_CACHE=str(cache))
    assert len(shares) == 2
    assert min(shares) > 0.4
    assert_same(runs, unbroken)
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


@pytest.mark.parametrize("backend", ["numpy", pytest.param("cython", marks=pytest.mark.slow)])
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


@pytest.mark.slow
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
