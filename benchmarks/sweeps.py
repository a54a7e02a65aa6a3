"""How a sweep scales with workers, points and run length. Needs an otherwise idle machine.

With --tiny, only the cost of each run in a sweep of tiny ones.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from timing import machine


def sweep(folder: str, arguments: str) -> tuple[float, float]:
    """Wall seconds and peak megabytes of the whole command, its picture included."""
    command = [sys.executable, "-m", "rewardspikes.cli", "sweep", "synaptic_bundles.train"]
    start = time.perf_counter()
    process = subprocess.Popen(
        [*command, "--set", "epochs=1", "--out", folder, *arguments.split()],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"The sweep {arguments!r} failed.")
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e3
    return time.perf_counter() - start, usage.ru_maxrss / per_megabyte


def fresh(arguments: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        return sweep(folder, arguments)


def tiny_runs(name: str, parameter: str, points: int, seeds: int, **settings: object) -> float:
    """CPU milliseconds for each run, without the imports and the first build."""
    from rewardspikes import experiments

    def seconds(count: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            options: Any = {"seeds": range(seeds), "out": folder, "workers": 1, **settings}
            start = time.process_time()
            experiments.sweep(name, {parameter: f"1:2:{count}"}, progress=False, **options)
            return time.process_time() - start

    seconds(2)
    return 1e3 * seconds(points) / (points * seeds)


def print_tiny_runs() -> None:
    """Brian2 builds each point once, so the cost of a run falls with the number of seeds."""
    for name, parameter, settings in (
        ("predictive_rule.two_inputs", "v_th", {"epochs": 2}),
        ("synaptic_bundles.train", "reward_gain", {"epochs": 1, "episode": "0.1 s"}),
    ):
        for points, seeds in ((25, 40), (16, 8), (16, 1)):
            each = tiny_runs(name, parameter, points, seeds, **settings)
            print(f"{name}, {points} points of {seeds} seeds: {each:.1f} ms of CPU for each run")


def main() -> None:
    print(machine())
    print_tiny_runs()
    if "--tiny" in sys.argv:
        return
    gains = "--seeds 16 --vary reward_gain="
    fresh(f"{gains}1 --set episode=1s --workers 1")  # fills the build cache
    one, two = (fresh(f"{gains}1:20:24 --workers {workers}")[0] for workers in (1, 2))
    print(f"two workers against one: {one / two:.2f} times as fast ({one:.0f} s, {two:.0f} s)")
    # Virtual processors often share a core, which no scheduling can make up for.
    with ThreadPoolExecutor() as pool:
        halves = max(pool.map(fresh, [f"{gains}1:20:12 --workers 1"] * 2))[0]
    print(f"two separate commands with half each: {one / halves:.2f} times as fast")
    few, many = (fresh(f"{gains}1:20:{n} --set episode=5s --workers 1")[0] for n in (3, 30))
    print(f"ten times the points: {many / few:.1f} times as long ({few:.1f} s, {many:.1f} s)")
    short, long = (fresh(f"{gains}1 --set episode={s}s --workers 1")[1] for s in (10, 100))
    print(
        f"ten times the length: {long / short:.2f} times the memory ({short:.0f} MB, {long:.0f} MB)"
    )
    with tempfile.TemporaryDirectory() as folder:
        thousand = "--seeds 40 --vary reward_gain=1:25:25 --set episode=1s"
        sweep(folder, thousand)
        print(f"a finished sweep of 1,000 runs again: {sweep(folder, thousand)[0]:.1f} s")


if __name__ == "__main__":
    main()
