"""Which runs each figure and claim needs, at each scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from brian2 import ms, second

from rewardspikes.execution.study import Needs, Study
from rewardspikes.store.requests import Request

SEEDS = {
    "quick": {"free": 8, "linear": 16, "cpg": 16, "puckworld": 16, "pulse": 16, "damping": 4},
    "standard": {"free": 16, "linear": 24, "cpg": 48, "puckworld": 16, "pulse": 24, "damping": 8},
    "paper": {"free": 16, "linear": 48, "cpg": 96, "puckworld": 24, "pulse": 24, "damping": 8},
}
_DAMPING_STEPS = {"quick": 16, "standard": 32, "paper": 48}
_LONG_SEEDS = 8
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


def together(*needs: Needs) -> Needs:
    return lambda study: [request for need in needs for request in need(study)]


def traced(experiment: str, *settings: Mapping[str, Any]) -> Needs:
    """The samples of every seed, for each setting."""
    return lambda study: [
        request
        for changes in settings
        for request in study.ask(experiment, study.seeds(SEEDS[study.scale][experiment]), **changes)
    ]


def beside(needs: Needs) -> Needs:
    """For runs that only serve as a comparison, and so may fix what the user has set."""
    return lambda study: needs(study.aside())


def _damped_twice(study: Study) -> list[Request]:
    """The usual tree, damped beyond its range of chaos."""
    own = study.ask("free", [0])[0].parameters
    return beside(many("free", {"b": 2 * own.b}))(study)


WITH_CONTROL = {"control": False}, {"control": True}
_TWO_DAMPINGS = {"first_damping": 1}, {"first_damping": 4}
THREE_DAMPINGS = together(
    example("free", *(one | {"duration": _HOUR} for one in _TWO_DAMPINGS)),
    many("free", *_TWO_DAMPINGS),
    _damped_twice,
)
BEFORE_LEARNING = {"held": True, "duration": 20 * second}
_NO_MODULATOR = {"control": True, "control_level": 0}


def compared_example(experiment: str) -> Needs:
    """The first seed as a learner, as its control, and without learning."""
    return together(example(experiment, *WITH_CONTROL), beside(example(experiment, _NO_MODULATOR)))


LEARNERS = {name: many(name, *WITH_CONTROL) for name in ("linear", "cpg", "puckworld")}
RANDOM_GAIN = 1000
"""An `input_gain` at which all four neurons fire in every frame, so that a random one acts."""


def _whole_game(*settings: Mapping[str, Any]) -> Needs:
    """The player draws ahead of no learning only after hours, so no scale shortens these runs."""

    def needs(study: Study) -> list[Request]:
        length = {} if "duration" in study.users_names else {"duration": 10 * _HOUR}
        return many("puckworld", *({**one, **length} for one in settings))(study)

    return needs


ALL_LEARNERS = together(
    *(together(LEARNERS[name], beside(many(name, _NO_MODULATOR))) for name in ("linear", "cpg")),
    _whole_game(*WITH_CONTROL),
    beside(_whole_game(_NO_MODULATOR)),
)
PLAYER = _whole_game({})
RANDOM_PLAY = beside(_whole_game(_NO_MODULATOR | {"input_gain": RANDOM_GAIN}))


def long_controls(study: Study) -> list[Request]:
    """Each control at ten times the usual length, and the usual runs without modulator."""
    seeds, requests = study.seeds(_LONG_SEEDS), []
    for name in LEARNERS:
        own = study.ask(name, [0])[0].parameters
        long = {"duration": 10 * own.duration, "sample_dt": 10 * own.sample_dt}
        controls = [long | {kind: True} for kind in ("control", "shuffled") if kind in own.specs()]
        settings: list[dict[str, Any]] = [_NO_MODULATOR, *controls]
        for changes in settings:
            requests += study.aside().ask(name, seeds, traces=False, **changes)
    return requests


_EXPLORATIONS = [{"exploration": kind} for kind in ("chaotic", "periodic", "random")]
EXPLORERS = many("puckworld", *_EXPLORATIONS, {"control": True})
EXPLORERS_WITH_EXAMPLES = together(example("puckworld", *_EXPLORATIONS), EXPLORERS)
COMPENSATIONS = example(
    "puckworld",
    *(
        {"k_wc": k_wc, "lobe_ratio": lobes, "duration": 10 * _HOUR}  # the drift starts late
        for k_wc, lobes in ((0.4, False), (0, False), (0, True))
    ),
)

LONE_SYNAPSES = example(
    "free",
    *(
        {"n_synapses": 1, "first_centre": centre, "duration": _HOUR, "sample_dt": 100 * ms}
        for centre in (0.2, 0.3, 0.4, 0.5, 0.6)
    ),
)


def _spreading(n_synapses: int, q_d: float = 0) -> dict[str, Any]:
    """The authors' code gives synapse i the centre 0.3 + 0.02 i. `q_d` is per second."""
    centres = {"centre_low": 0.3, "centre_high": round(0.3 + 0.02 * (n_synapses - 1), 2)}
    return {"n_synapses": n_synapses, "duration": _HOUR, "q_d": q_d / second} | centres


LIMITED_DIFFUSION = 0.1  # per second
LARGE_TREES = many(
    "free",
    {"n_synapses": 45, "duration": _HOUR},
    _spreading(20),
    _spreading(45),
    _spreading(45, LIMITED_DIFFUSION),
)


def tree_sizes(study: Study) -> list[Request]:
    sizes = (6, 20, 45) if study.scale == "quick" else (6, 12, 20, 26, 33, 39, 45, 52)
    return many("free", *(_spreading(n, q_d) for q_d in (0, LIMITED_DIFFUSION) for n in sizes))(
        study
    )


def slow_tree(study: Study) -> list[Request]:
    """Time runs k times slower if a grows by √k, b and dt by k, and r by k²."""
    own, k = study.ask("free", [0])[0].parameters, 100
    scaled = {"a": own.a * k**0.5, "b": own.b * k, "r": own.r * k**2}
    times = {name: getattr(own, name) * k for name in ("dt", "sample_dt")}
    return many("free", scaled | times | {"duration": k * _HOUR})(study)


_PULSES = [{"transmitter": n_T, "modulator": n_M} for n_T in (1, 0) for n_M in (0, 0.5)]
_PAIRED = {"pulses": 20, "duration": 1440 * second, "modulator": 0.2, "k_w1": 0 / second}
_PAIRED |= {"sample_dt": 2 * second, "k_wc": 0}
_GATED = [_PAIRED | {"gated": gated, "k_b": 7e-6 / ms} for gated in (True, False)]
_PAVLOVIAN = [
    _PAIRED | {"q": q, "modulator_delay": delay * second} for q in (1, 0.5, 0) for delay in (0, 30)
]
PULSES, GATED, PAVLOVIAN = (many("pulse", *one) for one in (_PULSES, _GATED, _PAVLOVIAN))
ALL_PULSES = traced("pulse", *_PULSES, *_GATED, *_PAVLOVIAN)


def dampings(study: Study) -> list[Request]:
    """Runs with dampings closely spaced around the reading's own b, and then on to its bound."""
    own = study.ask("free", [0])[0].parameters
    close = np.geomspace(0.55 * own.b, 2 * own.b, _DAMPING_STEPS[study.scale])
    values = np.r_[close, np.geomspace(2 * own.b, own.b_max, 5)[1:]].round(-1)
    seeds = study.seeds(SEEDS[study.scale]["damping"])
    return [
        request
        for b in values.tolist()
        for request in study.ask("free", seeds, b=b, duration=_HOUR, traces=False)
    ]
