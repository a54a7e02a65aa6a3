"""How a sweep scales with workers, points and run length. Needs an otherwise idle machine."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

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


def main() -> None:
    print(machine())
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
