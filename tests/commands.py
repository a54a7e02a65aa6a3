"""Runs the installed command as a user would, with the toy model installed beside the real ones."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

TOY_SITE = Path(__file__).with_name("toy_site")
PROGRAM = Path(sys.executable).with_name("rewardspikes")


def environment(**changes):
    return {**os.environ, "PYTHONPATH": str(TOY_SITE), **changes}


def start(folder, *arguments, **variables):
    return subprocess.Popen(
        [PROGRAM, *map(str, arguments)],
        cwd=folder,
        env=environment(**variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    )


def finish(process, status=0):
    """Standard output and error, once the command has ended with that status."""
    try:
        out, err = process.communicate(timeout=900)
    finally:
        process.kill()
    assert process.returncode == status, err
    assert "Traceback" not in err
    return out, err


def command(folder, *arguments, status=0, **variables):
    return finish(start(folder, *arguments, **variables), status)


def json_of(folder, *arguments, status=0, **variables):
    return json.loads(command(folder, *arguments, "--json", status=status, **variables)[0])


def wait_for(condition, what):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return found


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Killed(BaseException):
    """Raised from a progress report, to stop a run as a signal would."""
