"""What Windows needs, tried here with the POSIX calls taken away."""

import subprocess
import sys

import psutil
import pytest

from rewardspikes.simulation import UserError
from rewardspikes.simulation.toolchain import split_command, toolchain

FAMILY = """
import os, subprocess, sys, time
del os.killpg, os.setpgid
from rewardspikes.execution.processes import exit_with_parent, kill_with_children
parent = os.getpid()
if not (worker := os.fork()):
    exit_with_parent(parent)
    compiler = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
    print(os.getpid(), compiler.pid, flush=True)
    time.sleep(100)
elif input() == "close":
    kill_with_children(worker)
    os.wait()
    time.sleep(100)
"""


def is_gone(process):
    try:
        process.wait(0.2)
    except psutil.TimeoutExpired:
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize("parent_does", ["close", "end"])
def test_a_worker_and_its_compiler_end_without_process_groups(parent_does):
    command = [sys.executable, "-c", FAMILY]
    with subprocess.Popen(command, stdin=-1, stdout=-1, text=True) as parent:
        family = [psutil.Process(int(word)) for word in parent.stdout.readline().split()]
        try:
            assert len(family) == 2
            assert not any(map(is_gone, family))
            print(parent_does, file=parent.stdin, flush=True)
            assert any(all(map(is_gone, family)) for _ in range(100))
        finally:
            parent.kill()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"C:\mingw\bin\g++.exe -m64", [r"C:\mingw\bin\g++.exe", "-m64"]),
        (r'"C:\Program Files\zig\zig.exe" c++', [r"C:\Program Files\zig\zig.exe", "c++"]),
    ],
)
def test_a_windows_path_in_cxx_keeps_its_backslashes(text, words):
    assert split_command(text, windows=True) == words


def test_a_path_with_spaces_needs_no_quotes(tmp_path, monkeypatch):
    compiler = tmp_path / "my compiler"
    compiler.write_text(f'#!/bin/sh\nexec {" ".join(toolchain().command)} "$@"\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    assert toolchain().command == (str(compiler),)


def test_an_open_quote_in_cxx_is_named(monkeypatch):
    monkeypatch.setenv("CXX", '"g++')
    with pytest.raises(UserError, match="Close its quotes"):
        toolchain()
