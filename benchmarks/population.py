"""Training by population in `stochastic_release`, in one run.

    python benchmarks/population.py [--only PART ...]

Leave both cores free. Times are CPU times without the build, unless they are called wall times.
"""

import argparse
import pickle
import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from timing import apart, machine

from rewardspikes.definition.catalogue import find_experiment
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.definition.team import Work
from rewardspikes.execution.workers import LocalPool
from rewardspikes.experiments import run

CONTROL, CLASSIFY = "stochastic_release.control", "stochastic_release.classify"
_HUMANOID = {"env": "Humanoid-v5", "evaluations": 2}
_PAPER_SAMPLES, _PAPER_ITERATIONS, _FULL_EPISODE = 10_240, 2000, 1000


def _train(**sizes: Any) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        data = run(CONTROL, out=out, workers=1, progress=False, evaluations=8, **sizes)
        return time.process_time() - began, data["steps"].item()


def _seconds_per_step() -> float:
    """The difference of two runs leaves out the build."""
    _train(samples=8, iterations=1)
    short, long = _train(samples=8, iterations=1), _train(samples=256, iterations=20)
    return (long[0] - short[0]) / (long[1] - short[1])


def cart_pole() -> None:
    ours = apart(_seconds_per_step)
    others = {}
    if find_spec("jax"):
        for form in ("dense", "packed"):
            others[f"JAX, {form}"] = apart(partial(_in_jax, form))
    print(f"CartPole, 20 iterations of 256 samples: {1e6 * ours:.1f} µs for each task step")
    for name, seconds in others.items():
        print(f"  {name}: {1e6 * seconds:.1f} µs, {seconds / ours:.1f} times as long")


def _in_jax(form: str) -> float:
    return import_module("release_in_jax").seconds_per_step(form)


class _Tape:
    """A team of one, which notes what a team of many would send and what its leader does."""

    def __init__(self) -> None:
        self.sent = self.returned = 0
        self.members = self.packing = 0.0

    def __call__(self, context: Any) -> "_Tape":
        self._context = context
        return self

    def map(self, work: Work[Any], items: int, least: int = 1, done: Any = None) -> list[Any]:
        began = time.process_time()
        message = pickle.dumps(work)
        packed = time.process_time()
        answer = pickle.dumps(pickle.loads(message)(self._context, range(items)))
        self.members += time.process_time() - packed
        self.sent, self.returned = self.sent + len(message), self.returned + len(answer)
        self.packing += packed - began
        return [pickle.loads(answer)]


def _trained(name: str, tape: _Tape, **changes: Any) -> tuple[float, Any]:
    model, experiment = find_experiment(name)
    definition: Any = model.experiment(experiment)
    trial = Trial(definition.settle("working", "quick", changes), 0)
    simulator = Simulator("lanes", definition.precision, lambda _: None, teams=tape)
    began = time.process_time()
    (data,) = definition.simulate([trial], simulator)
    return time.process_time() - began, data


def humanoid() -> None:
    mujoco, physics = import_module("mujoco"), [0.0]

    def timed(function: Callable[..., None]) -> Callable[..., None]:
        def call(*arguments: Any, **options: Any) -> None:
            physics[0] -= time.process_time()
            function(*arguments, **options)
            physics[0] += time.process_time()

        return call

    for name in ("mj_step", "mj_rnePostConstraint", "mj_forward"):
        setattr(mujoco, name, timed(getattr(mujoco, name)))
    tiny = partial(_trained, CONTROL, _Tape(), samples=2, iterations=1, **_HUMANOID)
    build = min(tiny()[0], tiny()[0])  # the first also compiles
    physics[0], tape, samples, iterations = 0.0, _Tape(), 256, 3
    total, data = _trained(CONTROL, tape, samples=samples, iterations=iterations, **_HUMANOID)
    step = (total - build) / data["steps"].item()
    share = physics[0] / (total - build)
    print(f"Humanoid: {1e6 * step:.0f} µs for each task step, {share:.0%} of it physics")

    # One step for each episode is enough to show all that the leader does at the paper's size.
    tape = _Tape()
    sizes = {"samples": _PAPER_SAMPLES, "iterations": 1, "max_steps": 1}
    total, _ = _trained(CONTROL, tape, **sizes, **_HUMANOID)
    leader = total - tape.members
    print(
        f"  An iteration of {_PAPER_SAMPLES:,} sends {tape.sent / 1e6:.1f} MB to each worker, and "
        f"gets {tape.returned / 1e6:.1f} MB from all. The leader alone works {leader:.2f} s."
    )
    for cores in (64, 1024):
        rounds = -(-_PAPER_SAMPLES // cores) + -(-128 // cores)
        exchange = leader + (cores * tape.sent + tape.returned) / 1.25e9
        hours = _PAPER_ITERATIONS * (rounds * _FULL_EPISODE * step + exchange) / 3600
        print(f"  Extrapolated to {cores:,} cores, whole episodes and 10 Gbit/s: {hours:.1f} hours")


def _wall_seconds(name: str, workers: int, **changes: Any) -> float:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        run(name, out=out, workers=workers, progress=False, **changes)
        return time.perf_counter() - began


def two_workers() -> None:
    cases = {
        CONTROL: {"samples": 4096, "iterations": 8},
        CLASSIFY: {"samples": 20_000, "iterations": 40, "hidden": (256,)},
    }
    for name, sizes in cases.items():
        _wall_seconds(name, 1, **sizes | {"samples": 2, "iterations": 1})
        one, two = (_wall_seconds(name, workers, **sizes) for workers in (1, 2))
        print(
            f"{name}: {one:.1f} s of wall time on one worker, {one / two:.2f} times faster on two"
        )


def memory() -> None:
    peaks, shutdown = [], LocalPool.shutdown

    def measured_shutdown(self: LocalPool, wait: bool = True, **options: bool) -> None:
        shutdown(self, wait, **options)
        peaks.append(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)

    LocalPool.shutdown = measured_shutdown
    _wall_seconds(CONTROL, 2, samples=20_000, iterations=1, max_steps=1, **_HUMANOID)
    leader = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        f"Humanoid with 20,000 samples: at most {max(peaks) / 1e3:.0f} MB in a worker, and "
        f"{leader / 1e3:.0f} MB in the leader"
    )


def main() -> None:
    parts = {part.__name__: part for part in (cart_pole, humanoid, two_workers, memory)}
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", nargs="*", default=list(parts), choices=parts)
    only = parser.parse_args().only
    print(machine())
    for name in only:
        parts[name]()


if __name__ == "__main__":
    main()
