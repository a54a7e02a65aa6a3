"""What the store costs for each tiny run, and how long `runs list` takes on many of them."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from rewardspikes.definition.catalogue import find_model
from rewardspikes.experiments import load_run, run
from rewardspikes.store.requests import requests_for
from rewardspikes.store.runs import Store

MODEL, EXPERIMENT, TINY = "predictive_rule", "two_inputs", {"epochs": 2}


def fill(store: Store, count: int) -> float:
    """Stores one real run's data under many seeds. Gives the CPU seconds for each."""
    with tempfile.TemporaryDirectory() as out:
        run(f"{MODEL}.{EXPERIMENT}", out=out, progress=False, epochs=TINY["epochs"])
        data = load_run(next(Path(out).rglob("*.nc"))).drop_attrs(deep=False).drop_encoding()
    settings = {"reading": "working", "scale": "quick", "backend": "lanes", "changes": TINY}
    start = time.process_time()
    for request in requests_for(find_model(MODEL), EXPERIMENT, seeds=range(count), **settings):
        store.load(request)
        store.write(request, data)
        store.load(request)
    return (time.process_time() - start) / count


def list_runs(store: Store, *options: str) -> tuple[float, float]:
    """The wall and CPU seconds of the whole command."""
    command = [Path(sys.executable).with_name("rewardspikes"), "runs", "list", *options]
    wall, cpu = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([*command, "--out", store.folder], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - wall, sum(os.times()[2:4]) - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000)
    count = parser.parse_args().runs
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        print(f"Key, encode, save and load: {1e3 * fill(store, count):.1f} ms of CPU for each run")
        for options in ([], ["--json"]):
            wall, cpu = list_runs(store, *options)
            name = " ".join(["runs list", *options])
            print(f"{name} on {count} runs: {wall:.1f} s ({cpu:.1f} s of CPU)")


if __name__ == "__main__":
    main()
