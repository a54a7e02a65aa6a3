"""Every model on every back end, from the same equations and clocks, in one run.

    python benchmarks/backends.py [--only MODEL ...] [--without ROW ...]

All times are CPU times, and each is the best of three.
"""

import argparse
import os
import platform
import tempfile
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec

from jobs import SEEDS, Case, Measured, measure, peak_megabytes
from timing import apart, machine

from rewardspikes.definition.catalogue import model_names
from rewardspikes.simulation import UnsupportedError
from rewardspikes.simulation.toolchain import toolchain

BUNDLES = "synaptic_bundles.train"
CASES = (
    Case(BUNDLES, 200_000),
    Case(BUNDLES, 100_000, {"n_bundles": 10}),
    Case("dynamic_synapse.puckworld", 200_000),
    Case("spiking_q.train", 500_000),
    Case("predictive_rule.t_maze", 100_000),
    Case("stochastic_release.control", 100_000),
    Case(BUNDLES, 10_000, {"env": "rewardspikes/DoubleWell-v0"}),
    Case(BUNDLES, 50_000, {"env": "Pendulum-v1"}),
    Case("dynamic_synapse.puckworld", 5_000, {"env": "rewardspikes/PuckWorld-v0"}),
    Case("spiking_q.train", 100_000, {"env": "CartPole-v1"}),
    Case("predictive_rule.t_maze", 100_000, {"env": "rewardspikes/TMaze-v0"}),
    Case("stochastic_release.control", 50_000, {"env": "CartPole-v1"}),
)
type Rows = dict[str, Callable[[], Measured]]


def with_avx2(case: Case) -> Measured:
    os.environ["REWARDSPIKES_CXXFLAGS"] = "-march=x86-64-v3"
    return measure(case, "lanes", SEEDS)


def peer(case: Case) -> Measured:
    build, nanoseconds = import_module("peer_jax").measure(case.changes.get("n_bundles", 1))
    return Measured("single", nanoseconds, build, peak_megabytes())


def rows_with_twin(case: Case) -> Rows:
    """Back ends that run one copy after another are given one, which tells the time of each."""
    rows: Rows = {"lanes": partial(measure, case, "lanes", SEEDS)}
    if platform.machine() == "x86_64" and toolchain().vector_bytes > 32:
        rows["lanes, AVX2"] = partial(with_avx2, case)
    rows["lanes, 1 seed"] = partial(measure, case, "lanes", 1)
    rows["cpp"] = partial(measure, case, "cpp", 1)
    rows["cpp, merged"] = partial(measure, case, "cpp", SEEDS, merged=True)
    if case.name == BUNDLES:
        rows["lanes, double"] = partial(measure, case, "lanes", SEEDS, precision="double")
        rows |= {"JAX": partial(peer, case)} if find_spec("jax") else {}
    return rows | {name: partial(measure, case, name, 1) for name in ("cython", "numpy")}


def rows_with_gymnasium(case: Case) -> Rows:
    return {
        "lanes": partial(measure, case, "lanes", SEEDS),
        "cython": partial(measure, case, "cython", 1),
    }


def print_rows(case: Case, rows: Rows, cython_cache: str) -> None:
    """A model's later cases reuse what Cython built, which takes minutes, and show no build."""
    print(f"\n{case}")
    ours = 0.0
    for name, row in rows.items():
        try:
            found = apart(row, cython_cache if name == "cython" else "")
        except UnsupportedError as error:
            print(f"  {name:14}  {error}")
            continue
        ours = ours or found.nanoseconds
        build = "" if name == "cython" and case.changes else f"{found.build_seconds:.1f}"
        print(
            f"  {name:14}  {found.precision:9}  {found.nanoseconds:16,.0f}  "
            f"{found.nanoseconds / ours:11.1f}  {build:>9}  {found.megabytes:7.0f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--only", nargs="*", default=model_names(), metavar="MODEL")
    parser.add_argument("--without", nargs="*", default=(), metavar="ROW")
    options = parser.parse_args()
    print(f"{machine()}; {SEEDS} seeds")
    print(f"  {'':14}  precision  ns per copy-step  times lanes  build (s)  peak MB")
    for model in options.only:
        with tempfile.TemporaryDirectory() as cython_cache:
            for case in (case for case in CASES if case.name.startswith(model)):
                rows = (rows_with_gymnasium if "env" in case.changes else rows_with_twin)(case)
                wanted = {name: row for name, row in rows.items() if name not in options.without}
                print_rows(case, wanted, cython_cache)


if __name__ == "__main__":
    main()
