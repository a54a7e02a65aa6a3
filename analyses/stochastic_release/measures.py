"""The runs as tidy tables, with what the paper reports and what is missing on this machine."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rewardspikes.analyses.provenance import by_setting
from rewardspikes.environments.dataset_files import SOURCES, download_command
from rewardspikes.environments.datasets import is_present
from rewardspikes.models.stochastic_release.extras import install_command, is_installed
from rewardspikes.models.stochastic_release.parameters import HUMANOID
from rewardspikes.store.runs import Run

RSRP, RESERVOIR, ES, PPO = "RSRP", "RSRP, reservoir", "ES", "PPO-LSTM"
RSTDP, BACKPROP = "R-STDP (stand-in)", "backprop"
METHODS = {
    "control": RSRP,
    "classify": RSRP,
    "es": ES,
    "ppo": PPO,
    "rstdp": RSTDP,
    "backprop": BACKPROP,
}
CART_POLE_STEPS = 500
SOLVED = 495
COUNTED_STEPS = 1000
"""What the paper counts for each episode of Humanoid, however soon it ends."""

TABLE_1 = {
    "CartPole": {
        RSRP: (500, 0),
        RESERVOIR: (500, 0),
        ES: (500, 0),
        PPO: (440.36, 119.28),
        RSTDP: (109, 45.99),
    },
    "Humanoid": {
        RSRP: (14_033.97, 360.33),
        RESERVOIR: (13_606.16, 604.51),
        ES: (12_331.52, 1944.22),
        PPO: (12_725.04, 1852.03),
    },
}
"""Quoted: the mean final return and its SD."""
TABLE_2 = (
    ("STDP (Diehl and Cook 2015)", "784-6400", 0.95),
    ("BP-STDP (Tavanaei and Maida 2019)", "784-100-10", 0.94),
    ("BP-STDP (Tavanaei and Maida 2019)", "784-500-150-10", 0.972),
    ("Equilibrium propagation (Scellier and Bengio 2017)", "784-500-10", 0.97),
    ("Equilibrium propagation (Scellier and Bengio 2017)", "784-500-500-10", 0.98),
    ("STBP (Wu et al. 2018)", "784-800-10", 0.989),
    ("RSRP (Sun et al. 2025)", "784-64-10", 0.96),
    ("RSRP (Sun et al. 2025)", "784-1000-10", 0.978),
)
"""Quoted: accuracies on MNIST."""
PAPER_CLASSIFIERS = {
    "64 hidden units": (20_000, 0.96),
    "1000 hidden units": (20_000, 0.978),
    "CNN": (8000, 0.98),
    "CIFAR-10": (20_000, 0.48),
}
"""Quoted: the population and the accuracy after 5,000 iterations. The first three are on MNIST."""
STDP_ACCURACY = 0.85
"""Quoted: the authors' own run of Diehl and Cook's network on MNIST."""

_SETTINGS = (
    "samples iterations batch dataset network form reward transform optimiser rule decay shuffled "
    "learning_rate budget stop_at"
).split()


def lacking(name: str) -> str:
    """The command that adds an extra or a data set, or nothing if it is there."""
    if name in SOURCES:
        return "" if is_present(name) else download_command(name)
    return "" if is_installed(name) else install_command(name)


def _labels(run: Run) -> dict[str, Any]:
    p, experiment = run.parameters, run.request.experiment
    labels = {
        "method": RESERVOIR if getattr(p, "reservoir", False) else METHODS[experiment],
        "seed": run.request.seed,
        "status": run.status,
        **{name: getattr(p, name, None) for name in _SETTINGS},
    }
    if p.takes_env:
        return labels | {"task": "Humanoid" if p.env == HUMANOID else "CartPole"}
    attrs, widths = run.data.attrs, "-".join(f"{width:.0f}" for width in p.hidden)
    return labels | {"task": attrs["data"], "genuine": bool(attrs["genuine"]), "hidden": widths}


def _distinct(runs: Sequence[Run]) -> list[Run]:
    return list({run.request: run for run in runs}.values())


def _table(rows: list[dict[str, Any]], *measures: str) -> Any:
    """With all the usual columns, even if no run had them."""
    table = pd.DataFrame(rows)
    usual = ("method", "task", "seed", "status", "genuine", "hidden", *_SETTINGS, *measures)
    return table.reindex(columns=list(dict.fromkeys([*usual, *table.columns])))


def outcomes(runs: Sequence[Run]) -> Any:
    """One row for each run. The metrics of a failed one are NaN."""
    return _table([run.metrics | _labels(run) for run in _distinct(runs)], "score", "accuracy")


def curves(runs: Sequence[Run]) -> Any:
    """A row for each test of each run that did not fail. `complete` means that no seed failed."""
    rows = []
    for seeds in by_setting(runs):
        finished = [run for run in seeds if not run.failure]
        for run in finished:
            labels = _labels(run) | {"complete": len(finished) == len(seeds)}
            measures = {
                str(name).removesuffix("_by_iteration"): array.values
                for name, array in run.data.data_vars.items()
                if array.dims == ("iteration",)
            }
            for row, iteration in enumerate(run.data["iteration"].values):
                rows.append(
                    labels | {"iteration": iteration} | {k: v[row] for k, v in measures.items()}
                )
    return _table(rows, "iteration", "score", "steps", "accuracy", "complete")


def crossing(iterations: ArrayLike, accuracies: ArrayLike, level: float) -> float | None:
    """When a curve first reaches a level. It is interpolated, or close curves would tie exactly."""
    x, y = np.asarray(iterations, float), np.asarray(accuracies, float)
    if not (y >= level).any():
        return None
    after = int(np.argmax(y >= level))
    span = slice(max(0, after - 1), after + 1)
    return float(np.interp(level, y[span], x[span]))


def by_layer(runs: Sequence[Run], measure: str) -> Any:
    """A classifier's `entropy` or `histogram`, by iteration and layer."""
    pieces = [
        run.data[f"{measure}_by_iteration"]
        .to_dataframe(measure)
        .reset_index()
        .assign(**_labels(run))
        for run in _distinct(runs)
    ]
    return pd.concat(pieces, ignore_index=True)


def counted_steps(table: Any) -> Any:
    """The steps by the paper's convention. PPO's are the true ones."""
    counted = table["iteration"] * table["samples"].astype(float) * COUNTED_STEPS
    return counted.where(table["method"] != PPO, table["steps"])
