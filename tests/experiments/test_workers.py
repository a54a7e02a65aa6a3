import subprocess
import sys

import pytest

SCRIPT = """
import os, threading, time
from functools import partial
from pathlib import Path
from rewardspikes.experiments.execution.workers import Task, run_tasks
from steps import note

if THREAD:
    threading.Thread(target=time.sleep, args=(60,), daemon=True).start()
tasks = [Task(partial(note, "slow", 1)), Task(partial(note, "last", 0), {0})]
reports = []
run_tasks([*tasks, Task(partial(note, "quick", 0))], 2, reports.append)
print(Path("order").read_text(), sum(reports))
"""
STEPS = """
import time
from pathlib import Path

def note(name, waits, report):
    while waits and not Path("order").exists():
        time.sleep(0.01)
    with open("order", "a") as file:
        file.write(f"{name} ")
    report(1)
"""


@pytest.mark.parametrize("thread", [False, True], ids=["forked", "started afresh"])
def test_a_waiting_task_lets_later_ones_pass_and_follows_its_own(tmp_path, thread):
    (tmp_path / "steps.py").write_text(STEPS)
    program = [sys.executable, "-c", SCRIPT.replace("THREAD", str(thread))]
    printed = subprocess.check_output(program, cwd=tmp_path, text=True, timeout=120)
    assert printed.split() == ["quick", "slow", "last", "3"]
