import subprocess
import sys

import pytest
from commands import command
from user_tasks import SWEEP, write_task

from rewardspikes.experiments import stored_runs

SCRIPT = """
import os, threading, time
from functools import partial
from pathlib import Path
from rewardspikes.execution.workers import Task, run_tasks
from steps import note

if THREAD:
    threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
tasks = [Task(partial(note, "slow", 1)), Task(partial(note, "last", 0), {0})]
reports = []
run_tasks([*tasks, Task(partial(note, "quick", 0))], 2, reports.append)
print(Path("order").read_text(), sum(reports))
"""
STEPS = """
import os, time
from pathlib import Path

def note(name, waits, report):
    while waits and not Path("order").exists():
        time.sleep(0.01)
    with open("order", "a") as file:
        file.write(f"{name} ")
    report(1)

def die(report):
    os.kill(os.getpid(), 9)
"""
DYING = (
    SCRIPT.partition("tasks =")[0]
    + """
from steps import die

def instead(cause):
    print(cause)
    return [Task(partial(note, "instead", 0))]

tasks = [Task(die, if_killed=instead), Task(die, if_killed=lambda cause: [])]
tasks += [Task(partial(note, "follows", 0), {0}), Task(partial(note, "dropped", 0), {1})]
run_tasks(tasks, 2, lambda done: None)
print(Path("order").read_text())
"""
)


both_kinds = pytest.mark.parametrize("thread", [False, True], ids=["forked", "started afresh"])


@both_kinds
def test_a_waiting_task_lets_later_ones_pass_and_follows_its_own(tmp_path, thread):
    (tmp_path / "steps.py").write_text(STEPS)
    program = [sys.executable, "-c", SCRIPT.replace("THREAD", str(thread))]
    printed = subprocess.check_output(program, cwd=tmp_path, text=True, timeout=120)
    assert printed.split() == ["quick", "slow", "last", "3"]


@both_kinds
def test_a_killed_task_is_replaced_and_only_its_own_followers_are_lost(tmp_path, thread):
    (tmp_path / "steps.py").write_text(STEPS)
    program = [sys.executable, "-c", DYING.replace("THREAD", str(thread))]
    cause, order = subprocess.check_output(program, cwd=tmp_path, text=True).splitlines()
    assert "SIGKILL" in cause
    assert order.split() == ["instead", "follows"]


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
