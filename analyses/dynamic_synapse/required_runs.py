"""Which runs each figure and claim needs, at each scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import ms, second

from ...experiments.execution.study import Needs, Study
from ...experiments.store.requests import Request

SEEDS = {
    "quick": {"free": 8, "linear": 16, "cpg": 16, "puckworld": 16, "pulse": 16, "damping": 4},
    "standard": {"free": 16, "linear": 24, "cpg": 48, "puckworld": 16, "pulse": 24, "damping": 8},
    "paper": {"free": 16, "linear": 48, "cpg": 96, "puckworld": 24, "pulse": 24, "damping": 8},
}
_DAMPING_STEPS = {"quick": 16, "standard": 32, "paper": 48}
_HOUR = 3600 * second


def many(experiment: str, *settings: Mapping[str, Any]) -> Needs:
    """The metrics of every seed, for each setting; by default, for the reading's own."""

    def needs(study: Study) -> list[Request]:
        seeds = study.seeds(SEEDS[study.scale][experiment])
        return [
            request
            for changes in settings or ({},)
            for request in study.ask(experiment, seeds, traces=False, **changes)
        ]

    return needs


def example(experiment: str, *settings: Mapping[str, Any]) -> Needs:
    """The samples of the first seed, for each setting."""
    return lambda study: [
        request
        for changes in settings
        for request in study.ask(experiment, study.seeds(1)[:1], **changes)
    ]


WITH_CONTROL = {"control": False}, {"control": True}
TWO_DAMPINGS = example("free", *({"first_damping": k, "duration": _HOUR} for k in (1, 4)))
LONE_SYNAPSES = example(
    "free",
    *(
        {"n_synapses": 1, "first_centre": centre, "duration": _HOUR, "sample_dt": 100 * ms}
        for centre in (0.2, 0.3, 0.4, 0.5, 0.6)
    ),
)

# The authors' code gives synapse i the centre 0.3 + 0.02 i.
_SPREADING = {"n_synapses": 45, "centre_low": 0.3, "centre_high": 1.18, "duration": _HOUR}
LARGE_TREES = many(
    "free",
    {"n_synapses": 45, "duration": _HOUR},
    {"n_synapses": 64, "duration": _HOUR},
    _SPREADING,
    _SPREADING | {"q_d": 1e-4 / ms},
)


def dampings(study: Study) -> list[Request]:
    """Closely spaced around the reading's own b, and then on to its bound."""
    own = study.ask("free", [0])[0].parameters
    close = np.geomspace(0.55 * own.b, 2 * own.b, _DAMPING_STEPS[study.scale])
    values = np.r_[close, np.geomspace(2 * own.b, own.b_max, 5)[1:]].round(-1)
    seeds = study.seeds(SEEDS[study.scale]["damping"])
    return [
        request
        for b in values.tolist()
        for request in study.ask("free", seeds, b=b, duration=_HOUR, traces=False)
    ]
