"""`lanes` against Brian2's own devices on the standard networks, in one run.

    python benchmarks/device.py [--only NETWORK ...]

Standalone has Brian2's default flags. Stepping is CPU time, and the best of three.
"""

import argparse
import gc
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import brian2
from brian2 import Network, NetworkOperation, ms, second
from jobs import SEEDS, peak_megabytes
from standard_networks import NETWORKS
from timing import apart, machine

import rewardspikes.simulation.device  # noqa: F401
from rewardspikes.simulation import simulate
from rewardspikes.simulation.lanes.driver import Driver

_REPEATS = 3
_STARTED = "const std::clock_t began = std::clock();"
_ENDED = """rusage usage; getrusage(RUSAGE_SELF, &usage);
printf("%f %ld", double(std::clock() - began) / CLOCKS_PER_SEC, usage.ru_maxrss);"""


class Row(NamedTuple):
    stepping: float
    """CPU seconds for one simulated second of one copy."""
    rate: float
    megabytes: float
    waiting: float = 0.0
    """Wall seconds from the start of Python to the result, with nothing cached."""


def _import_seconds() -> float:
    code = "from brian2 import *; import rewardspikes.simulation.device"
    start = partial(subprocess.run, [sys.executable, "-c", code], check=True)
    return min(timeit.repeat(start, number=1, repeat=_REPEATS))


def _rate(network: Any, seconds: float) -> float:
    return network["spikes"].num_spikes / len(network["spikes"].source) / seconds


def on_standalone(build: Callable[[], Network], seconds: float) -> Row:
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        brian2.set_device("cpp_standalone", directory=folder, with_output=False)
        brian2.prefs["codegen.cpp.headers"] = ["<ctime>", "<sys/resource.h>"]
        brian2.seed(0)
        network = build()
        brian2.device.insert_code("before_network_run", _STARTED)
        brian2.device.insert_code("after_network_run", _ENDED)
        network.run(seconds * second, namespace={})
        rate, waiting = _rate(network, seconds), time.perf_counter() - began
        # A shell starts it, or else it would inherit this process's peak of memory.
        run = partial(subprocess.check_output, "./main; true", shell=True, cwd=Path(folder))
        stepping, kilobytes = min(tuple(map(float, run().split()[-2:])) for _ in range(_REPEATS))
    return Row(stepping / seconds, rate, peak_megabytes() + kilobytes / 1e3, waiting)


def _stepping(network: Network, seconds: float) -> float:
    """Between a run's first and last report, so with what moves to and from the monitors."""
    times = []
    network.run(seconds * second, lambda *_: times.append(time.process_time()), namespace={})
    return (times[-1] - times[0]) / seconds


def on_lanes(build: Callable[[], Network], seconds: float) -> Row:
    began, rows = time.perf_counter(), []
    brian2.set_device("lanes")
    for _ in range(_REPEATS):
        brian2.seed(0)
        network = build()
        found = _stepping(network, seconds), _rate(network, seconds), peak_megabytes()
        rows.append(Row(*found, time.perf_counter() - began))
        del network
        gc.collect()
    return rows[0]._replace(stepping=min(row.stepping for row in rows))


def with_own_wiring(build: Callable[[], Network], seconds: float) -> Row:
    """The mean over the seeds of `simulate`."""
    spent, run = [], Driver.run

    def timed(self: Driver) -> Any:
        began = time.process_time()
        recordings = run(self)
        spent.append(time.process_time() - began)
        return recordings

    Driver.run = timed
    data = simulate(build, seconds * second, seeds=range(SEEDS), same_network=True, progress=False)
    rate = float(data["spikes_count"].mean()) / seconds
    return Row(sum(spent) / SEEDS / seconds, rate, peak_megabytes() - 2 * data.nbytes / 1e6)


def with_operation(device: str, build: Callable[[], Network], seconds: float) -> float:
    """Every millisecond, Python reads a variable of the cells and writes another."""
    brian2.set_device(device)
    brian2.prefs["codegen.target"] = "cython"
    network: Any = build()
    cells = network["spikes"].source

    def feed_back() -> None:
        cells.ge_[0] += 1e-6 * abs(cells.v_[0])

    network.add(NetworkOperation(feed_back, dt=1 * ms))
    return min(_stepping(network, seconds) for _ in range(_REPEATS))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", nargs="*", default=[*NETWORKS, "operation"], metavar="NETWORK")
    only, importing, gains = parser.parse_args().only, _import_seconds(), []
    print(f"{machine()}\n{'':22}  CPU s per s  times faster  rate (Hz)  peak MB  cold start (s)")
    for name in (name for name in NETWORKS if name in only):
        print(name)
        ways = {
            "standalone": on_standalone,
            "lanes": on_lanes,
            "lanes, own wiring": with_own_wiring,
        }
        rows = {label: apart(partial(way, *NETWORKS[name])) for label, way in ways.items()}
        for label, row in rows.items():
            gain = rows["standalone"].stepping / row.stepping
            gains += [gain] * (label != "standalone")
            waiting = f"{importing + row.waiting:.1f}" if row.waiting else ""
            print(
                f"  {label:20}  {row.stepping:11.4f}  {gain:12.2f}  {row.rate:9.1f}  "
                f"{row.megabytes:7.0f}  {waiting:>14}",
                flush=True,
            )
    if gains:
        print(f"Geometric mean: {statistics.geometric_mean(gains):.2f} times faster")
    for name in ("STDP", "CUBA") if "operation" in only else ():
        work = [partial(with_operation, on, NETWORKS[name][0], 1) for on in ("runtime", "lanes")]
        cython, lanes = map(apart, work)
        print(
            f"{name} with an operation every ms: {cython:.4f} on cython, {lanes:.4f} on lanes, "
            f"{cython / lanes:.1f} times faster"
        )


if __name__ == "__main__":
    main()
