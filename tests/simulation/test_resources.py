"""Too little memory or disk, damaged builds, and a locale without Greek letters."""

import os
import resource
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from brian2 import Network, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, ms, second

from rewardspikes.execution.calls import Call, run_calls
from rewardspikes.execution.workers import LocalPool
from rewardspikes.foundation import memory
from rewardspikes.foundation.memory import cgroup_limit, room_under_ulimit
from rewardspikes.simulation import UserError, limits, simulate
from rewardspikes.simulation.synapse_counts import expected_synapses
from rewardspikes.simulation.toolchain import cached_build, compiler_errors, toolchain


def connected(size=20_000, delay=None, **rule):
    def build():
        cells = NeuronGroup(size, "v : 1", threshold="v > 1")
        synapses = Synapses(cells, cells, "w : 1", on_pre="v += w", delay=delay)
        synapses.connect(**rule)
        return Network(cells, synapses)

    return build


def recorded():
    cells = NeuronGroup(10_000, "v : 1")
    return Network(cells, StateMonitor(cells, "v", record=True))


TOO_LARGE = {
    "group": (lambda: Network(NeuronGroup(10**7, "u : 1\nv : 1")), "10,000,000 units"),
    "all pairs": (connected(), r"4e\+08 synapses"),
    "probability": (connected(p=0.1), r"4e\+07 synapses"),
    "condition": (connected(condition="i != j and rand() < 0.5"), r"e\+08 synapses"),
    "generator": (connected(j="k for k in range(1000)"), r"2e\+07 synapses"),
    "repeats": (connected(i=0, j=0, n=10**8), r"1e\+08 synapses"),
    "delay": (connected(2, delay=1e4 * second), "delay of 10000 s"),
    "recording": (recorded, "recordings"),
}


@pytest.mark.parametrize(
    ("case", "backend"),
    [*product(TOO_LARGE, ["lanes", "numpy", "cpp"]), ("group", "cython"), ("condition", "cython")],
)
def test_what_is_too_large_is_refused_before_it_is_allocated(case, backend, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "0.1")
    build, message = TOO_LARGE[case]
    tracemalloc.start()
    try:
        with pytest.raises(UserError, match=f"{message}.*limit is 0.1 GB"):
            simulate(build, 1 * second, backend=backend)
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()


def test_a_sparse_rule_between_large_groups_is_allowed(monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "0.005")
    simulate(connected(2000, condition="abs(i - j) < 2"), 0.1 * ms, backend="numpy")


@pytest.mark.parametrize(
    ("rule", "each", "count"),
    [
        ("k for k in range(N_post) if x_pre < x_post", 1, 1000 * 999 / 2),
        ("k for k in sample(i, p=chance)", 2, 1000 * 999 / 4),
        ("k for k in sample(N_post, size=7)", "1 + i % 2", 10_500),
        ("k for k in range(N_post) if rand() < exp(-abs(i - j)/50.0)", 1, 95_000),
    ],
)
def test_the_number_of_synapses_is_foreseen_without_a_draw(rule, each, count):
    cells = NeuronGroup(1000, "x : 1")
    cells.x = np.arange(1000)
    synapses = Synapses(cells, cells)
    cells._network = synapses._network = "none"  # or Brian2 would warn that they never ran
    before = np.random.get_state()[1:3]
    foreseen = expected_synapses(synapses, rule, each, True, {"chance": 0.25})
    assert foreseen == pytest.approx(count, rel=0.03)
    np.testing.assert_equal(np.random.get_state()[1:3], before)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these")
@pytest.mark.parametrize(("kind", "name"), [("RLIMIT_AS", "-v"), ("RLIMIT_DATA", "-d")])
def test_ulimit_counts_and_cannot_be_overruled(kind, name, monkeypatch):
    kind = getattr(resource, kind)
    before = resource.getrlimit(kind)
    try:
        resource.setrlimit(kind, (2**40, before[1]))
        in_use = 2**40 - room_under_ulimit()[f"ulimit {name}"]
        resource.setrlimit(kind, (int(in_use + 4e8), before[1]))
        assert memory.memory_limit().size == pytest.approx(2e8, rel=0.05)
        monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "100")
        with pytest.raises(UserError, match=rf"would take 0\.8 GB.*raise `ulimit {name}`"):
            simulate(recorded, 1 * second, backend="numpy")
    finally:
        resource.setrlimit(kind, before)


@pytest.mark.parametrize(
    ("member", "files"),
    [
        ("0::/a/b/c", {"a/memory.max": 3000, "a/b/memory.max": "max"}),
        ("0::/", {"memory.max": 9000, "memory.high": 3000}),
        (
            "5:cpu:/other\n4:memory:/a/b\n0::/",
            {
                "memory/a/memory.limit_in_bytes": 3000,
                "memory/a/b/memory.limit_in_bytes": 2**63 - 4096,
                "memory/other/memory.limit_in_bytes": 1,
            },
        ),
        ("4:memory:/docker/a", {"memory/memory.limit_in_bytes": 3000}),
    ],
)
def test_the_lowest_limit_of_nested_cgroups_counts(member, files, tmp_path):
    files = {f"sys/fs/cgroup/{name}": value for name, value in files.items()}
    for name, value in (files | {"proc/self/cgroup": member}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    assert cgroup_limit(tmp_path) == 3000


def hold(gigabytes, folder, name, report):
    """Stands for a batch. It notes the gigabytes of all that hold memory at the same time."""
    limits.check_memory(gigabytes * 1e9, "The network", "Make it smaller")
    (folder / f"{name} {gigabytes}.held").touch()
    time.sleep(0.2)
    held = sum(float(path.stem.split()[1]) for path in folder.glob("*.held"))
    (folder / f"{name}.seen").write_text(str(held))
    (folder / f"{name} {gigabytes}.held").unlink()


@pytest.mark.parametrize("sizes", [[0.4] * 4, [0.1, 0.9, 0.2, 0.6]])
def test_workers_stay_under_the_limit_together_and_finish_all(sizes, tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "1")
    calls = [Call(partial(hold, size, tmp_path), name) for name, size in enumerate(sizes)]
    with LocalPool(4) as pool:
        run_calls(calls, pool, may_shrink=True)
    seen = [float(path.read_text()) for path in tmp_path.glob("*.seen")]
    assert len(seen) == 4
    assert max(seen) <= 1
    with (
        pytest.raises(UserError, match=r"1.5 GB, and the limit is 1 GB. Make it smaller"),
        LocalPool(2) as pool,
    ):
        run_calls([Call(partial(hold, 1.5, tmp_path), "large")] * 2, pool, may_shrink=True)


def test_a_cgroup_is_named_as_the_limit(monkeypatch):
    monkeypatch.setattr(memory, "cgroup_limit", lambda: 1e9)
    with pytest.raises(UserError, match=r"limit is 0\.25 GB.*cgroup"):
        simulate(recorded, 1 * second, backend="numpy")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can confine a child")
def test_a_cpp_program_is_stopped_when_its_spikes_pass_the_limit(monkeypatch):
    def build():
        cells = NeuronGroup(10_000, "", threshold="True")
        return Network(cells, SpikeMonitor(cells))

    monkeypatch.setenv("REWARDSPIKES_MEMORY_GB", "0.01")
    with pytest.raises(UserError, match=r"does not fit in memory.*record less"):
        simulate(build, 0.5 * second, backend="cpp")


@pytest.mark.parametrize("damaged", [b"", b"who", b"wh\0\0e"])
def test_a_damaged_build_is_made_again_and_a_whole_one_is_not(damaged, tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    made = []

    def make(target):
        made.append(target.write_bytes(b"whole"))

    cached_build("kind/name", make).write_bytes(damaged)
    assert [cached_build("kind/name", make).read_bytes() for _ in range(2)] == [b"whole"] * 2
    assert len(made) == 2


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_named_whoever_writes(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_CACHE", str(tmp_path))
    (tmp_path / "one.cpp").write_text("int one = 1;")
    command = [*toolchain().command, "-S", tmp_path / "one.cpp", "-o", "/dev/full"]
    with pytest.raises(UserError, match=r"build cache .* is full.*REWARDSPIKES_CACHE"):
        compiler_errors(command)

    def make(target):
        with Path("/dev/full").open("wb", buffering=0) as file:
            file.write(b"library")

    with pytest.raises(UserError, match=r"build cache .* is full"):
        cached_build("kind/name", make)


IN_A_NEW_PROCESS = r"""
import sys
from brian2 import Network, NeuronGroup, ms
from rewardspikes.simulation import simulate

def build():
    cell = NeuronGroup(1, "v : 1  # \u03b8", name="cell", dt=1 * ms)
    cell.run_regularly("v += 2  # \u0394\u03b8, caf\xe9")
    return Network(cell)

print(simulate(build, 3 * ms, backend=sys.argv[1], final=["cell.v"])["cell_v"].item())
"""


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["lanes", "cpp", "cython"])
def test_a_cut_off_build_is_replaced_in_an_ascii_locale(backend, tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    variables = {**os.environ, **ascii_only, "REWARDSPIKES_CACHE": str(tmp_path)}

    def run():
        command = [sys.executable, "-c", IN_A_NEW_PROCESS, backend]
        result = subprocess.run(command, env=variables, capture_output=True, text=True)
        assert (result.stdout, result.stderr) == ("6.0\n", "")

    run()
    (checksum,) = tmp_path.rglob("*.checksum")
    build = checksum.with_suffix("")
    os.truncate(build, build.stat().st_size // 3)
    run()
