"""The bundle model on `lanes` and on `cpp`, from the same equations, in one run.

All times are CPU times. The time per copy and step leaves out Python's work on the network.
"""

from functools import partial

from brian2 import ms
from rewardspikes.models.synaptic_bundles.network import build
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.simulation import simulate
from timing import Times, cpu_seconds, empty_cache, machine

SEEDS = 16
STEPS = 200_000


def measure(backend: str, precision: str, n_bundles: int) -> tuple[float, float, float]:
    """Seconds in the compiler, at first and when cached, and ns per copy and step."""
    # cpp runs one copy after another, so one tells the time of each.
    seeds = range(SEEDS if backend == "lanes" else 1)
    options = {"seeds": seeds, "backend": backend, "precision": precision, "progress": False}
    network = partial(build, BundleParameters(n_bundles=n_bundles))

    def timed(steps: int) -> Times:
        return cpu_seconds(partial(simulate, network, steps * ms, **options))

    with empty_cache():
        if backend == "cpp":  # its program is a child process, as its compiler is
            first, again = timed(STEPS).children, timed(STEPS).children
            return first - again, 0, 1e9 * again / STEPS
        first, short, long = timed(1), timed(1), timed(1 + STEPS)
        return first.children, short.children, 1e9 * (long.own - short.own) / (SEEDS * STEPS)


def main() -> None:
    print(f"{machine()}; {SEEDS} seeds; 10 motor neurons per pool")
    print("bundles  back end  precision      build (s)   again (s)  ns per copy and step  cpp/this")
    for n_bundles in (1, 10):
        reference = None
        for backend, precision in (("cpp", "single"), ("lanes", "single"), ("lanes", "double")):
            first, cached, step = measure(backend, precision, n_bundles)
            reference = reference or step
            print(
                f"{n_bundles:7}  {backend:8}  {precision:9}  {first:13.1f}  {cached:10.1f}  "
                f"{step:20.0f}  {reference / step:8.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
