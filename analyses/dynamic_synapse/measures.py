"""The numbers that the figures plot. A column `part` says what kind of row each is."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from rewardspikes.analyses import tables
from rewardspikes.analyses.dynamics import Section, bifurcation_diagram, poincare_section
from rewardspikes.models.dynamic_synapse.experiments.cpg import periods
from rewardspikes.store.runs import Run

_CUTOFF, _FILTER_ORDER = 1e-3, 5  # Hz
_WILD = 1e9
"""The largest number to plot. Larger ones come only from a run that is diverging."""
_LOBE_SECONDS = 60
OUTPUT_SECONDS = 20
"""How much of the oscillator's output is shown: a little over one swing of the strengths."""


def _values(run: Run, name: str) -> np.ndarray:
    values = run.data[name].values
    return np.where(np.abs(values) < _WILD, values, np.nan)


def _samples(run: Run, **variables: int | None) -> pd.DataFrame:
    """A column for each variable or, given a number, for so many of its synapses."""
    columns: dict[str, Any] = {"part": "samples", "time_s": run.data["time"].values}
    for name, count in variables.items():
        values = _values(run, name)
        columns |= {f"{name}_{k}": values[k] for k in range(count)} if count else {name: values}
    return pd.DataFrame(columns)


def _section_rows(run: Run) -> pd.DataFrame:
    """The strengths at the times when the strength of synapse 0 passes its centre."""
    w = _values(run, "w")
    times, points, upward = poincare_section(run.data["time"], w.T, w[0] - _values(run, "w_c")[0])
    columns = {"time_s": times, "w_1": points[:, 1], "w_2": points[:, 2], "upward": upward}
    return pd.DataFrame({"part": "section", **columns})


def _stored_section(run: Run) -> pd.DataFrame:
    w = _values(run, "section_w")
    columns = {"time_s": run.data["section_time"].values, "w_1": w[:, 1], "w_2": w[:, 2]}
    return pd.DataFrame({"part": "section", **columns, "upward": run.data["section_upward"] > 0})


def free_runs(runs: Sequence[Run]) -> pd.DataFrame:
    """The samples of the runs that have them, and the sections and exponents of all the others."""
    pieces, exponents = [], []
    for run in runs:
        p = run.parameters
        setting = {"first_damping": p.first_damping, "b_s": p.b / 1000}
        rows = _samples(run, w=p.n_synapses) if p.traces else _stored_section(run)
        pieces.append(rows.assign(**setting))
        if not p.traces:
            exponents.append(setting | {"lyapunov": run.metrics.get("lyapunov", np.nan)})
    return pd.concat([*pieces, pd.DataFrame(exponents).assign(part="exponent")])


def linear_run(runs: Sequence[Run]) -> pd.DataFrame:
    learner, control, unlearnt = runs
    count = learner.parameters.n_synapses
    return _samples(learner, w=count, w_c=count, y=None).assign(
        control_y=_values(control, "y"), no_learning_y=_values(unlearnt, "y")
    )


def cpg_run(runs: Sequence[Run]) -> pd.DataFrame:
    learner, control, unlearnt = runs
    p, end = learner.parameters, float(learner.parameters.duration)
    # The task's error is that of the time between two crossings.
    span = p.crossings_per_period
    errors = {"error": learner, "control_error": control, "no_learning_error": unlearnt}
    pieces = [
        _samples(learner, w=2, w_c=2).assign(
            target_s=float(p.target_period),
            **{name: span * _values(run, "error") for name, run in errors.items()},
        )
    ]
    for part, run, begin in (("early", unlearnt, 0), ("late", learner, end - OUTPUT_SECONDS)):
        times, x = run.data["step_time"].values, _values(run, "x")
        shown = (times >= begin) & (times <= begin + OUTPUT_SECONDS)
        cycles = periods(poincare_section(times, x, x).times, begin, begin + OUTPUT_SECONDS, span)
        columns = {"time_s": times[shown], "x": x[shown]}
        columns |= {"shortest_period_s": cycles.min(), "longest_period_s": cycles.max()}
        pieces.append(pd.DataFrame({"part": part, **columns}))
    return pd.concat(pieces)


def filtered_reward(run: Run) -> np.ndarray:
    """A causal Butterworth low-pass, started as if the first 100 s had gone on for ever."""
    rewards, rate = _values(run, "mean_R"), 1 / float(run.parameters.sample_dt)
    sections: Any = signal.butter(_FILTER_ORDER, _CUTOFF, fs=rate, output="sos")
    start = signal.sosfilt_zi(sections) * rewards[: round(100 * rate)].mean()
    return np.asarray(signal.sosfilt(sections, rewards, zi=start)[0])


def puck_run(runs: Sequence[Run]) -> pd.DataFrame:
    learner, control, unlearnt = runs
    samples: Any = _samples(learner, w=12, w_c=12, b=None, R=None, I_adapt=None)
    samples = samples.rename(columns={"b": "b_s"}).assign(
        adapted_R=learner.parameters.k_R * samples["R"] - samples["I_adapt"],
        filtered_R=filtered_reward(learner),
        control_filtered_R=filtered_reward(control),
        no_learning_filtered_R=filtered_reward(unlearnt),
    )
    return pd.concat([samples, _section_rows(learner)])


def lone_synapses(runs: Sequence[Run]) -> pd.DataFrame:
    """The last minute of each run, and its bias over the whole of it."""
    pieces = []
    for run in runs:
        last: Any = _samples(run, w=1).tail(round(_LOBE_SECONDS / float(run.parameters.sample_dt)))
        bias = run.metrics.get("bias", np.nan)
        pieces.append(last.assign(centre=run.parameters.first_centre, bias=bias))
    return pd.concat(pieces)


def bifurcations(runs: Sequence[Run]) -> pd.DataFrame:
    names = "section_time", "section_w", "section_upward"
    sections = [
        (run.parameters.b / 1000, Section(*(run.data[name].values for name in names)))
        for run in runs
        if not run.failure
    ]
    points: Any = bifurcation_diagram(sections, variable=1)
    exponents = pd.DataFrame(
        {"b_s": r.parameters.b / 1000, "lyapunov": r.metrics.get("lyapunov", np.nan)} for r in runs
    )
    return pd.concat(
        [
            points.rename(columns={"parameter": "b_s", "value": "w_1"}).assign(part="section"),
            tables.means(exponents, ["b_s"], "lyapunov").assign(part="exponent"),
        ]
    )
