"""The numbers behind our own figures: of what the paper proposes, argues or leaves out."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.analyses import tables
from rewardspikes.analyses.dynamic_synapse import comparisons
from rewardspikes.analyses.runs import having, metric, values
from rewardspikes.store.runs import Run

_BINS, _SHOWN_SECONDS = 60, 100


def _binned(run: Run, series: np.ndarray) -> dict[str, Any]:
    parts = (np.array_split(one, _BINS) for one in (run.data["time"].values / 3600, series))
    return dict(zip(("time_h", "value"), ([p.mean() for p in own] for own in parts), strict=True))


def _offsets(run: Run) -> np.ndarray:
    return values(run, "w") - values(run, "w_c")


def learners_and_controls(runs: Sequence[Run]) -> pd.DataFrame:
    """Each run's goal metric, as the headline claim compares them, and its target if it has one."""
    rows = []
    for run in runs:
        experiment = run.request.experiment
        name = comparisons.AIMS[experiment].metric
        row = {"experiment": experiment, "metric": name, "seed": run.request.seed}
        row |= {"control": run.parameters.control, "condition": comparisons.condition(run)}
        row["value"] = run.metrics.get(name, np.nan)
        if experiment == "linear":
            row["target"] = comparisons.least_output(run)
        elif experiment == "cpg":
            row["target"] = comparisons.PERIOD_TOLERANCE
        rows.append(row)
    return pd.DataFrame(rows)


def exponents_by_size(runs: Sequence[Run]) -> pd.DataFrame:
    rows = pd.DataFrame(
        {
            "q_d_per_s": [float(run.parameters.q_d) for run in runs],
            "n_synapses": [run.parameters.n_synapses for run in runs],
            "lyapunov": metric(runs, "lyapunov"),
        }
    )
    return tables.means(rows, ["q_d_per_s", "n_synapses"], "lyapunov")


def drifts(runs: Sequence[Run]) -> pd.DataFrame:
    """The mean centre, and the two parts of eq. 23 that move it, without their factors."""
    pieces = []
    for run in runs:
        p, offsets = run.parameters, _offsets(run)
        series = {
            "centre": values(run, "w_c").mean(axis=0),
            "bias": offsets.mean(axis=0),
            "extra": p.k_wc * offsets.clip(0).mean(axis=0),
        }
        name = "by lobes" if p.lobe_ratio else f"fixed, {p.k_wc:g}" if p.k_wc else "none"
        pieces += [
            pd.DataFrame({"compensation": name, "measure": measure, **_binned(run, one)})
            for measure, one in series.items()
        ]
    return pd.concat(pieces)


def explorations(runs: Sequence[Run]) -> pd.DataFrame:
    pieces = []
    for run in having(runs, traces=True):
        offsets, times, kind = _offsets(run), run.data["time"].values, run.parameters.exploration
        first = len(times) // 10
        shown = slice(first, first + round(_SHOWN_SECONDS / float(run.parameters.sample_dt)))
        swing = {"time_s": times[shown], "value": offsets[0, shown]}
        size = pd.DataFrame(_binned(run, (offsets**2).mean(axis=0)))
        pieces.append(pd.DataFrame(swing).assign(part="swing", exploration=kind))
        pieces.append(size.assign(value=size["value"] ** 0.5, part="size", exploration=kind))
    seeds = having(runs, traces=False)
    kinds = ["control" if run.parameters.control else run.parameters.exploration for run in seeds]
    rewards = pd.DataFrame({"exploration": kinds, "value": metric(seeds, "reward")})
    means = tables.means(rewards, ["exploration"], "value")
    return pd.concat([*pieces, rewards.assign(part="seed"), means.assign(part="reward")])


def pulses(runs: Sequence[Run]) -> pd.DataFrame:
    """Means over seeds. One pulse shows eq. 11, a growing damping eq. 12, and the rest eq. 14."""
    pieces = []
    for run in runs:
        p, times = run.parameters, run.data["time"].values
        if p.pulses == 1:
            given = [name for name in ("transmitter", "modulator") if getattr(p, name)]
            stretch = np.floor((times - float(p.onset)) / float(p.width) + 1e-9)
            means: Any = pd.Series(values(run, "w")[0]).groupby(stretch).transform("mean")
            part, curves = "11", {" and ".join(given) or "neither": means.to_numpy()}
        elif p.k_b:
            moved = np.abs(values(run, "w_c") - values(run, "w_c")[:, :1])
            gate = "gated" if p.gated else "not gated"
            part, curves = "12", {f"{gate}, active": moved[0], f"{gate}, silent": moved[1:].mean(0)}
        else:
            timing = "apart" if p.modulator_delay else "paired"
            part, curves = "14", {f"q = {p.q:g}, {timing}": values(run, "w_c")[0]}
        shown = (times >= float(p.onset) - 20) & (times <= float(p.end) + 120)
        pieces += [
            pd.DataFrame(
                {"equation": part, "curve": name, "time_s": times - float(p.onset), "value": curve}
            )[shown]
            for name, curve in curves.items()
        ]
    groups: Any = pd.concat(pieces).groupby(["equation", "curve", "time_s"], sort=False)["value"]
    return groups.mean().reset_index()
