"""Recorded spikes and waveforms as tidy tables. Neurons are numbered from 1, as in the paper.

A row with a `value` is a level that holds from `time_s` on. One with `end_s` is a pulse, or a
spike in every tick until then. Any other is one spike.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rewardspikes.models.spiking_q.timing import STEP
from rewardspikes.models.spiking_q.tracing import SIGNALS
from rewardspikes.store.runs import Run

_COLUMNS = ["signal", "time_s", "end_s", "value"]


def _spikes(data: Any) -> pd.DataFrame:
    pieces = []
    for signal in SIGNALS:
        units = data[f"{signal}_i"].values + 1
        names = [signal if signal in ("R", "P") else f"{signal}_{unit}" for unit in units]
        pieces.append(pd.DataFrame({"signal": names, "time_s": data[f"{signal}_t"].values}))
    return pd.concat(piece for piece in pieces if len(piece))


def _spans(signal: str, times: np.ndarray, dt: float) -> pd.DataFrame:
    """Joins the times that follow each other tick by tick."""
    gaps = np.diff(np.r_[-np.inf, times, np.inf]) > 1.5 * dt
    starts, ends = gaps[:-1], gaps[1:]
    return pd.DataFrame({"signal": signal, "time_s": times[starts], "end_s": times[ends] + dt})


def scripted(wanted: Sequence[str], runs: Sequence[Run]) -> pd.DataFrame:
    """The `wanted` signals of one script. `Q_12` is the synapse from state 1 to action 2."""
    data, dt = runs[0].data, float(runs[0].parameters.timing.dt)
    times = data["time"].values
    pieces = [_spikes(data), _spans("alpha", times[data["alpha"].values > 0], dt)]
    for state, action in np.ndindex(data["Q"].shape[:2]):
        own, index = data.isel(state=state, action=action), f"{state + 1}{action + 1}"
        pieces.append(_spans(f"ET_{index}", times[own["ET"].values > 0], dt))
        for name in ("Q", "trace"):
            columns = {"signal": f"{name}_{index}", "time_s": times, "value": own[name].values}
            pieces.append(pd.DataFrame(columns))
        events = {f"LTP_{index}": "LTP", f"LTD_{index}": "LTD"}
        for signal, name in (events | ({} if action else {f"Sd_{state + 1}": "Sd"})).items():
            pieces.append(pd.DataFrame({"signal": signal, "time_s": times[own[name].values > 0]}))
    table: Any = pd.concat(piece for piece in pieces if len(piece)).reindex(columns=_COLUMNS)
    return table[table["signal"].isin(wanted)]


def traced(runs: Sequence[Run]) -> pd.DataFrame:
    """The traced episodes of one run, each timed from its own start. `Q_9_1` is Q(s9, a1)."""
    data, p = runs[0].data, runs[0].parameters
    dt, tau_alpha = float(p.timing.dt), p.learning_rate * float(p.timing.tau_d)
    spikes: Any = _spikes(data)
    episodes = []
    for episode in np.unique(data["step_episode"]):
        own = data.isel(step=data["step_episode"].values == episode)
        steps = own["step_t"].values
        start, end = steps[0], steps[-1] + float(STEP)
        fired = spikes[spikes["time_s"].between(start - dt / 2, end - dt / 2)]
        states = fired["signal"].str.startswith("S_")
        pulses = steps[own["step_learning"].values > 0]
        pieces = [
            pd.DataFrame({"signal": "alpha", "time_s": pulses, "end_s": pulses + tau_alpha}),
            fired[~states & ~fired["signal"].str.startswith("E_")],
            *(
                _spans(name, rows["time_s"].values, dt)
                for name, rows in fired[states].groupby("signal")
            ),
        ]
        # A first step has no learning window, so its Q is the episode's first.
        moments = np.r_[start, steps[1:] + tau_alpha, end]
        for state, action in np.ndindex(own["step_Q"].shape[1:]):
            Q = own["step_Q"].values[:, state, action]
            kept = np.r_[True, np.diff(Q) != 0, True]
            levels = {"time_s": moments[kept], "value": np.r_[Q, Q[-1]][kept]}
            pieces.append(pd.DataFrame({"signal": f"Q_{state + 1}_{action + 1}", **levels}))
        table = pd.concat(piece for piece in pieces if len(piece)).reindex(columns=_COLUMNS)
        table[["time_s", "end_s"]] -= start
        table.insert(0, "episode", int(episode))
        episodes.append(table)
    return pd.concat(episodes)


def first_window(runs: Sequence[Run]) -> pd.DataFrame:
    """Each script's spikes in its first learning window, by tick from 1, and their effect on Q."""
    rows = []
    for run in runs:
        p, Q = run.parameters, run.data["Q"].values[0, 0]
        setting = {
            "bits": p.bits,
            "reward_rate_Hz": float(p.timing.f_R),
            "as_printed": p.reward_rate_factor == 1,
            "window": p.timing.window,
            "Q_before": Q[0],
            "Q_after": Q[-1],
        }
        for signal in ("R", "G", "Ad"):
            ticks = np.rint((run.data[f"{signal}_t"].values - float(STEP)) / float(p.timing.dt)) + 1
            inside = ticks[(ticks >= 1) & (ticks <= p.timing.window)]
            rows += [setting | {"signal": signal, "tick": int(tick)} for tick in inside]
    return pd.DataFrame(rows)
