"""What the experiments share: copies with their own starts, and the stored result."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.models.dynamic_synapse.parameters import RunParameters
from rewardspikes.simulation.job import Copy
from rewardspikes.simulation.recordings import Recording, measured

type Start = Mapping[str, Mapping[str, np.ndarray]]
"""Initial values by tree and variable."""
type Values = Mapping[str, tuple[Any, str]]
"""Numbers and their unit, by name."""

_NOT_IN_THE_NETWORK = frozenset(
    "b w_low w_high centre_low centre_high even_centres detuning first_centre first_damping "
    "traces".split()
)


def started_copies[P: RunParameters](
    build: Callable[..., Network],
    start: Callable[[P, np.random.Generator], Start],
    trials: Sequence[Trial[P]],
) -> list[Copy]:
    """The copies with their starts, drawn outside the network so that all back ends agree."""
    builds: dict[Hashable, Any] = {}
    copies = []
    for trial in trials:
        p = trial.parameters
        outside = _NOT_IN_THE_NETWORK - p.in_own_equations
        key = tuple(item for item in p.to_json().items() if item[0] not in outside)
        trees = start(p, np.random.default_rng(trial.seed))
        initial = {f"{tree}.{name}": v for tree in trees for name, v in trees[tree].items()}
        shared_build = builds.setdefault(key, partial(build, p, draw=False))
        copies.append(Copy(shared_build, trial.seed, initial))
    return copies


def simulate_with[P: RunParameters](
    build: Callable[..., Network],
    start: Callable[[P, np.random.Generator], Start],
    result: Callable[[P, Recording], xr.Dataset],
    trials: Sequence[Trial[P]],
    simulator: Simulator,
) -> list[xr.Dataset]:
    """The `simulate` of an experiment without a task."""
    copies = started_copies(build, start, trials)
    recordings = simulator.run(copies, trials[0].parameters.duration, ["tree.w_c", "tree.b"])
    with np.errstate(all="ignore"):  # a diverged run is reported as such
        return [result(t.parameters, r) for t, r in zip(trials, recordings, strict=True)]


def shape_of(p: RunParameters, *more: Hashable) -> Hashable:
    variant = bool(p.q_d), p.lagged, p.lobe_ratio, p.exploration
    return float(p.duration), float(p.sample_dt), *variant, *more


def cost_of(p: RunParameters, step: Any, n_synapses: int, extra_microseconds: float = 0) -> float:
    return 1 + 1e-6 * (0.12 * n_synapses + extra_microseconds) * float(p.duration / step)


def tenth(values: np.ndarray, which: int) -> np.ndarray:
    """One of ten equal parts of the last axis, which is time."""
    return np.array_split(values, 10, axis=-1)[which]


def dataset(
    p: RunParameters, recording: Recording, metrics: Values, traces: Values | None = None
) -> xr.Dataset:
    """The metrics, the synapses' last state and, if they are wanted, the samples."""
    data = xr.Dataset(attrs={"failure": recording.failure or _collapse(recording)})
    for name, (value, unit) in metrics.items():
        data[name] = measured((), float(value), unit)
    swing = recording["samples_w"] - recording["samples_w_c"]
    by_synapse = {
        "final_w_c": recording["tree_w_c"],
        "first_swing": np.sqrt((tenth(swing, 0) ** 2).mean(axis=1)),
        "last_swing": np.sqrt((tenth(swing, -1) ** 2).mean(axis=1)),
    }
    for name, values in by_synapse.items():
        data[name] = measured("synapse", values)
    data["final_b"] = measured("synapse", recording["tree_b"] / 1000, "s")
    if p.traces:
        data.coords["time"] = measured("time", recording["samples_time"], "s")
        for name in ("w", "w_c"):
            data[name] = measured(("synapse", "time"), recording[f"samples_{name}"])
        own = {
            "b": (recording["damping_b"][0] / 1000, "s"),
            "n_M": (recording["release_n_M"][0], "1"),
        }
        for name, (values, unit) in {**own, **(traces or {})}.items():
            data[name] = measured("time", values, unit)
    return data


def _collapse(recording: Recording) -> str:
    """Reports a centre that is not positive, for which eq. 21 has no meaning. Empty otherwise."""
    times = recording["samples_time"][(recording["samples_w_c"] <= 0).any(axis=0)]
    return f"tree.w_c fell to 0 or below by t = {times[0]:.9g} s" if len(times) else ""
