"""How many copy-steps a second `search` simulates, against `run` with full lanes."""

import tempfile
import time
from collections.abc import Callable
from typing import Any

from timing import machine

from rewardspikes.experiments import run, search, stored_runs

NAME, VARY = "synaptic_bundles.train", {"reward_gain": "1:100:log", "tau_e": "0.2s:5s:log"}


def runs_per_second(work: Callable[..., Any]) -> float:
    """In CPU time, with the builds and the store. Every run has the same number of steps."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        work(out=folder, workers=1, progress=False)
        return len(stored_runs(out=folder)) / (time.process_time() - start)


def main() -> None:
    print(machine())
    options = {"maximise": "score", "epochs": 1, "episode": "0.1 s"}
    runs_per_second(lambda **o: search(NAME, VARY, trials=16, **options, **o))  # fills the cache
    full = runs_per_second(lambda **o: run(NAME, seeds=range(64), **o))
    searched = runs_per_second(lambda **o: search(NAME, VARY, maximise="score", trials=32, **o))
    print(f"search simulates {searched / full:.0%} as many copy-steps a second as run")


if __name__ == "__main__":
    main()
