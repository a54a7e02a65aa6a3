"""Generated code for other machines: `make test-platforms`, with Zig and `qemu-aarch64`.

It runs for 64-bit Arm under QEMU, and is only compiled and linked for macOS and Windows.
"""

import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from agreement import across_copies, across_units
from brian2 import ms

from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.execution.export import first_job
from rewardspikes.models.stochastic_release import kernel
from rewardspikes.simulation import simulate, toolchain
from rewardspikes.simulation.api import run_job
from rewardspikes.simulation.lanes import backend, copies, library
from rewardspikes.simulation.lanes.engine import Engine
from rewardspikes.store.requests import requests_for
from tests.simulation.test_layouts import FINAL, every_pattern

EXPERIMENTS = {
    "synaptic_bundles.train": 2.0,
    "dynamic_synapse.puckworld": 2.0,
    "spiking_q.train": 0.02,
    "predictive_rule.t_maze": 0.5,
    "stochastic_release.control": 0.2,
}
"""Each with the seconds to run."""
MAIN = """
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>
int main(int count, char** arguments) {
  void* arrays[64];
  for (int k = 2; k < count; k++) {
    const int file = open(arguments[k], O_RDWR);
    arrays[k - 2] = mmap(0, lseek(file, 0, SEEK_END), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  }
  lanes::prepare((lanes::State*)arrays[0]);
  printf("%d", lanes::advance((lanes::State*)arrays[0], arrays + 1, atol(arguments[1])));
}
"""


def zig(*arguments):
    (command,) = toolchain._from_the_extra()
    subprocess.run([*command, *map(str, arguments)], check=True)


class UnderQemu:
    """Stands in for an engine's library. Each call takes the state there and back in files."""

    def __init__(self, engine, folder):
        program, self.engine, self.folder = engine.program, engine, folder
        source = library.whole_source(program.source, program.layout.precision, engine._width)
        (folder / "main.cpp").write_text(source + MAIN)
        flags = [flag for flag in library._FLAGS if flag != "-shared"]
        zig("-target", "aarch64-linux-musl", *flags, folder / "main.cpp", "-o", folder / "main")

    def advance(self, address, table, ticks):
        engine = self.engine
        changed = engine._batch.memory, engine._deliveries.rows
        files = []
        for array in (*changed, *engine.program.borrowed.values()):
            files.append(self.folder / f"array{len(files)}")
            array.tofile(files[-1])
        status = subprocess.check_output(["qemu-aarch64", self.folder / "main", str(ticks), *files])
        for array, file in zip(changed, files, strict=False):
            array.ravel()[:] = np.fromfile(file, array.dtype)
        return int(status)


@pytest.fixture
def move_to_arm(monkeypatch, tmp_path):
    def move():
        start = Engine.__init__

        def starting(engine, lanes):
            start(engine, lanes)
            engine._compiled = UnderQemu(engine, tmp_path)

        monkeypatch.setattr(Engine, "__init__", starting)
        for module in (backend, copies):  # Arm's vectors have 16 bytes
            monkeypatch.setattr(module, "batch_size", lambda _, kind: 2 if kind == "double" else 4)

    return move


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("layout", [across_copies, across_units])
def test_arm_gives_the_bits_of_x86(layout, precision, move_to_arm):
    build = partial(every_pattern, c_library=False)  # each C library rounds in its own way

    def run():
        with layout():
            return simulate(build, 12 * ms, seeds=[1, 2], precision=precision, final=FINAL)

    here = run()
    move_to_arm()
    assert run().identical(here)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_models_end_in_the_same_state_on_arm(name, move_to_arm):
    options = {"reading": "working", "scale": "quick", "backend": "lanes"}
    (request,) = requests_for(*find_experiment(name), seeds=[0], changes={}, **options)
    job = first_job(request)
    job = replace(job, copies=job.copies[:1], seconds=EXPERIMENTS[name], keeps_state=True)
    (here,) = run_job(replace(job, builds={}))
    move_to_arm()
    (there,) = run_job(replace(job, builds={}))
    assert any(values.any() for values in here.state.values())
    np.testing.assert_equal(dict(there.state), dict(here.state))


@pytest.mark.parametrize("target", ["aarch64-macos", "x86_64-windows-gnu"])
def test_libraries_link_for_macos_and_windows(target, tmp_path, monkeypatch):
    sources, start = [Path(kernel._SOURCE)], Engine.__init__

    def noting(engine, lanes):
        start(engine, lanes)
        sources.append(tmp_path / f"network{len(sources)}.cpp")
        sources[-1].write_text(library.whole_source(engine.program.source, "double", 2))

    monkeypatch.setattr(Engine, "__init__", noting)
    monkeypatch.setattr(copies, "batch_size", lambda *_: 2)
    for layout in (across_copies, across_units):
        with layout():
            simulate(every_pattern, 1 * ms)
    for source in sources:
        built = tmp_path / f".{source.stem}.partial"
        zig("-target", target, *library._FLAGS, source, "-o", built)
        assert built.read_bytes()[:2] == (b"MZ" if "windows" in target else b"\xcf\xfa")


def test_zig_steps_in_when_there_is_no_compiler(tmp_path, monkeypatch, caplog):
    expected = simulate(every_pattern, 12 * ms, final=FINAL)
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    assert simulate(every_pattern, 12 * ms, final=FINAL).identical(expected)
    assert "Zig is the compiler" in caplog.text
