"""A real Dask scheduler on loopback. Each worker has a folder of its own, as on another machine."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest
from commands import descendants, environment, gone, wait_for


def workers_of(process):
    """The living Python processes below it, except the resource trackers that come with loky."""
    found = []
    for child in descendants(process):
        with suppress(psutil.NoSuchProcess):
            is_tracker = "resource_tracker" in " ".join(child.cmdline())
            if "python" in child.name() and not (is_tracker or gone(child)):
                found.append(child)
    return found


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self):
        file = self.folder / "scheduler.json"
        self._launch("scheduler", "--port", 0, "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler")
        self.address = json.loads(file.read_text())["address"]
        self.client = pytest.importorskip("distributed").Client(self.address, set_as_default=False)
        self.add_worker()

    def _launch(self, *arguments, **variables):
        home = self.folder / f"machine{len(self.processes)}"
        home.mkdir()
        program = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
        program += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        options = {"cwd": home, "env": environment(**variables), "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(program, **options))
        return self.processes[-1]

    def add_worker(self, nanny="--no-nanny", **variables):
        count = len(self.client.nthreads())
        worker = self._launch("worker", self.address, "--nthreads", 1, nanny, **variables)
        wait_for(lambda: len(self.client.nthreads()) > count, "a worker")
        return worker

    def remove(self, worker):
        count = len(self.client.nthreads())
        worker.kill()
        wait_for(lambda: len(self.client.nthreads()) < count, "a worker to leave")

    @contextmanager
    def workers_with(self, name, value):
        self.client.run(lambda: os.environ.update({name: value}))
        try:
            yield
        finally:
            self.client.run(lambda: os.environ.pop(name))


@contextmanager
def running_cluster(folder):
    cluster = Cluster(folder)
    try:
        cluster.start()
        yield cluster
        cluster.client.close()
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
