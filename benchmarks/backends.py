"""The bundle model on `lanes` and on `cpp`, from the same equations, in one run.

The time per copy and step is the difference between a long and a short run, which leaves out
building the network and starting the program.
"""

from functools import partial

from brian2 import second
from rewardspikes.models.synaptic_bundles.network import build
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.simulation import simulate
from timing import cpu_seconds, empty_cache, machine

SEEDS = 16
SHORT, LONG = 1, 401  # simulated seconds, in steps of 1 ms


def measure(backend: str, precision: str, n_bundles: int) -> tuple[float, float, float]:
    """CPU seconds for a first and for a cached short run, and ns per copy and step."""
    # cpp runs one copy after another, so a few of them tell the time of each.
    seeds = range(SEEDS if backend == "lanes" else 2)
    network = partial(build, BundleParameters(n_bundles=n_bundles))

    def timed(seconds: int, copies: range = seeds) -> float:
        options = {"seeds": copies, "backend": backend, "precision": precision, "progress": False}
        return cpu_seconds(partial(simulate, network, seconds * second, **options))

    with empty_cache():
        first, cached = timed(SHORT), timed(SHORT)
        if backend == "cpp":
            timed(LONG, seeds[:1])  # its duration is compiled in
        return first, cached, (timed(LONG) - cached) / (len(seeds) * (LONG - SHORT) * 1e-6)


def main() -> None:
    print(f"{machine()}; {SEEDS} seeds; 10 motor neurons per pool")
    print("bundles  back end  precision  first run (s)  cached (s)  ns per copy and step  cpp/this")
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
