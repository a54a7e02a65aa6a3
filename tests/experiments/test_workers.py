import subprocess
import sys
from concurrent.futures import Executor

import pytest
from commands import command
from user_tasks import SWEEP, write_task

from rewardspikes.execution.workers import LocalPool, WorkerDiedError
from rewardspikes.experiments import stored_runs

STEPS = """
import os, time
from pathlib import Path

def note(name, report):
    while name == "slow" and not Path("order").exists():
        time.sleep(0.01)
    with open("order", "a") as file:
        file.write(f"{name} ")
    return name

def die(_, report):
    os.kill(os.getpid(), 9)

def halfway(_, report):
    report(0.5)
    while not Path("seen").exists():
        time.sleep(0.01)
"""
SCRIPT = """
import threading, time
from pathlib import Path
from rewardspikes.execution.calls import Call, run_calls
from rewardspikes.execution.workers import LocalPool
from steps import die, halfway, note

if THREAD:
    threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
done = []

def noted(name, after=None):
    return Call(note, name, done.append, is_ready=lambda: after is None or after in done)

def instead(cause):
    print(cause)
    return [noted("instead")]

with LocalPool(2) as pool:
    run_calls([noted("slow"), noted("last", after="slow"), noted("quick")], pool)
    print(*done[2:])
    done.clear()
    calls = [Call(die, 0, if_killed=instead), noted("follows", "instead"), noted("dropped", "lost")]
    calls.append(Call(halfway, 0, on_progress=lambda share: share == 0.5 and Path("seen").touch()))
    run_calls(calls, pool)
    print(*done)
"""


@pytest.mark.parametrize("thread", [False, True], ids=["forked", "started afresh"])
def test_calls_wait_for_others_report_progress_and_are_replaced_if_killed(tmp_path, thread):
    (tmp_path / "steps.py").write_text(STEPS)
    program = [sys.executable, "-c", SCRIPT.replace("THREAD", str(thread))]
    result = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert not result.stderr
    last, cause, order = result.stdout.splitlines()
    assert last == "last"
    assert "SIGKILL" in cause
    assert order == "instead follows"


def test_a_pool_is_an_executor_that_outlives_a_worker():
    with LocalPool(1) as pool:
        assert isinstance(pool, Executor)
        with pytest.raises(WorkerDiedError, match="exited with status 3"):
            pool.submit(sys.exit, 3).result()
        assert pool.submit(int, "11", base=2).result() == 3
        with pytest.raises(ValueError, match="In a worker process"):
            pool.submit(int, "three").result()


@pytest.mark.slow
def test_a_run_that_kills_its_process_is_named_and_the_others_are_stored(tmp_path):
    env = write_task(tmp_path, fatal_seed=2)
    arguments = f"sweep synaptic_bundles.train --vary reward_gain=1,2 --seeds 3 --env {env}".split()
    settings = [f"--set={name}={value}" for name, value in SWEEP.items()]
    _, said = command(tmp_path, *arguments, *settings, "--workers", 2, status=1)
    assert "Trying again" in said
    assert "2 of 6 runs" in said
    assert "reward_gain=2.0, seed 2: its process was killed" in said
    assert sorted(stored_runs(out=tmp_path / "results")["seed"]) == [0, 0, 1, 1]
