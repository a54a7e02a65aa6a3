"""The `warps` back end on a GPU, against `lanes` with two workers.

    python benchmarks/warps.py [--only CASE ...] [--cores 0 2 4 6] [--episode 20] [--iterations 8]

Both run at the same time, each with two cores, an empty build cache and an empty store. All times
are wall times. The bundle model trains for one epoch of 25 episodes.
"""

import argparse
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import second
from scipy.stats import ks_2samp
from timing import apart, machine

from rewardspikes.experiments import run
from rewardspikes.models.synaptic_bundles.network import build
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.simulation import simulate
from rewardspikes.simulation.cuda_toolkit import check_cuda
from rewardspikes.simulation.lanes.engine import Engine
from rewardspikes.simulation.lanes.warps import WarpEngine

_WORKERS = 2


def _scores(backend: str, episode: int, seeds: range) -> np.ndarray:
    length: Any = episode * second
    p = BundleParameters(epochs=1, episode=length)
    options: dict[str, Any] = {"precision": "single", "same_network": True, "progress": False}
    final = ["tally.score"]
    data = simulate(
        partial(build, p), p.epoch, seeds=seeds, backend=backend, final=final, **options
    )
    return data["tally_score"].values.ravel()


def bundles_simulate(backend: str, sizes: argparse.Namespace) -> np.ndarray:
    """`simulate` has no workers, so two processes share the seeds on `lanes`."""
    if backend == "warps":
        return _scores(backend, sizes.episode, range(sizes.seeds))
    halves = range(sizes.seeds // 2), range(sizes.seeds // 2, sizes.seeds)
    with ProcessPoolExecutor(_WORKERS, multiprocessing.get_context("fork")) as pool:
        return np.concatenate(list(pool.map(partial(_scores, backend, sizes.episode), halves)))


def _run(name: str, backend: str, **options: Any) -> xr.Dataset:
    with tempfile.TemporaryDirectory() as out:
        return run(name, backend=backend, workers=_WORKERS, out=out, progress=False, **options)


def bundles_run(backend: str, sizes: argparse.Namespace) -> np.ndarray:
    chosen = {"seeds": range(sizes.seeds), "epochs": 1, "episode": sizes.episode * second}
    data = _run("synaptic_bundles.train", backend, **chosen)
    return data["score"].values


def cart_pole_run(backend: str, sizes: argparse.Namespace) -> np.ndarray:
    chosen = {"samples": sizes.samples, "iterations": sizes.iterations}
    data = _run("stochastic_release.control", backend, scale="paper", **chosen)
    return data["episode_return"].values.ravel()


def _timed(owner: type, name: str) -> Any:
    """A total of the seconds in that method, to which forked workers add too."""
    total, method = multiprocessing.Value("d", 0.0), getattr(owner, name)

    def timed(*arguments: Any) -> Any:
        began = time.perf_counter()
        result = method(*arguments)
        with total.get_lock():
            total.value += time.perf_counter() - began
        return result

    setattr(owner, name, timed)
    return total


def _measure(case: Any, backend: str, sizes: argparse.Namespace) -> tuple[float, float, Any]:
    """The seconds of the whole, those of the steps alone, and a result for each copy."""
    os.sched_setaffinity(0, sizes.cores[:2] if backend == "lanes" else sizes.cores[2:])
    on_cpu, on_gpu = _timed(Engine, "advance"), _timed(WarpEngine, "advance")
    transfers = _timed(WarpEngine, "_transfer")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["REWARDSPIKES_CACHE"], began = cache, time.perf_counter()
        results = case(backend, sizes)
        whole = time.perf_counter() - began
    steps = on_cpu.value / _WORKERS + on_gpu.value - transfers.value
    print(f"{case.__name__} on {backend}: {whole:.1f} s whole, {steps:.2f} s in steps", flush=True)
    return whole, steps, results


def main() -> None:
    cases = {case.__name__: case for case in (bundles_simulate, bundles_run, cart_pole_run)}
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", nargs="*", default=list(cases), choices=cases)
    parser.add_argument("--cores", nargs=4, type=int, default=[0, 2, 4, 6])
    for name, size in {"seeds": 4096, "episode": 20, "samples": 10_240, "iterations": 8}.items():
        parser.add_argument(f"--{name}", type=int, default=size)
    sizes = parser.parse_args()
    print(machine(), apart(partial(check_cuda, "warps")), sep="; ")
    for name in sizes.only:
        with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            gpu, cpu = pool.map(partial(_measure, cases[name], sizes=sizes), ("warps", "lanes"))
        print(f"  {cpu[0] / gpu[0]:.1f} times as fast whole, and {cpu[1] / gpu[1]:.1f} in steps.")
        print(
            f"  {np.sum(gpu[2] == cpu[2]):,} of {len(cpu[2]):,} results are equal. Their means are "
            f"{gpu[2].mean():.6g} and {cpu[2].mean():.6g}, and the Kolmogorov-Smirnov test gives "
            f"p = {ks_2samp(gpu[2], cpu[2])[1]:.2f}."
        )


if __name__ == "__main__":
    main()
