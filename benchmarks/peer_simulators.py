"""`lanes` against ANNarchy and NEST on the standard networks: one thread each, in one run.

    python benchmarks/peer_simulators.py

Times are CPU seconds for one simulated second, without building.
"""

import contextlib
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from device import on_lanes
from standard_networks import NETWORKS
from timing import apart, machine

type Found = tuple[float, float] | None
"""The time and the firing rate, or nothing if the simulator lacks the model."""


def _timed(simulate: Callable[[float], None], seconds: float) -> float:
    began = time.process_time()
    simulate(1e3 * seconds)
    return (time.process_time() - began) / seconds


def in_annarchy(name: str, seconds: float) -> Found:
    # Its build looks for Python and nanobind on the path.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with contextlib.redirect_stdout(None), tempfile.TemporaryDirectory() as folder:
        models = import_module("annarchy_networks")
        network = models.ann.Network(dt=1.0 if name == "dopamine_stdp" else 0.1, seed=1)
        cells = getattr(models, name)(network)
        monitor = network.monitor(cells, "spike")
        with contextlib.chdir(folder):
            network.compile(silent=True)
        spent = _timed(network.simulate, seconds)
        return spent, sum(map(len, monitor.get("spike").values())) / cells.size / seconds


def in_nest(name: str, seconds: float) -> Found:
    os.environ["PYNEST_QUIET"] = "1"
    models = import_module("nest_networks")
    if not hasattr(models, name):
        return None
    nest = models.nest
    nest.verbosity = nest.VerbosityLevel.ERROR
    cells, recorder = getattr(models, name)(), nest.Create("spike_recorder")
    nest.Connect(cells, recorder)
    nest.Prepare()
    return _timed(nest.Run, seconds), recorder.n_events / len(cells) / seconds


def main() -> None:
    peers = {"ANNarchy": in_annarchy, "nest": in_nest}
    print(f"{machine()}\n{'':12}  CPU s per s  times lanes  rate (Hz)")
    for title, (build, seconds) in NETWORKS.items():
        ours = apart(partial(on_lanes, build, seconds))
        print(f"{title}\n  {'lanes':10}  {ours.stepping:11.4f}  {1:11.1f}  {ours.rate:9.1f}")
        for peer, measure in peers.items():
            if find_spec(peer) and (found := apart(partial(measure, build.__name__, seconds))):
                spent, rate = found
                print(f"  {peer:10}  {spent:11.4f}  {spent / ours.stepping:11.1f}  {rate:9.1f}")


if __name__ == "__main__":
    main()
