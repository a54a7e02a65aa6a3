"""Which runs each panel and claim needs, at each scale."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rewardspikes.definition.catalogue import DEFAULT_READING
from rewardspikes.execution.study import Needs, Study
from rewardspikes.store.requests import Request

type Pair = tuple[int, int]
"""(N_m, N_b)"""
INSIDE, OUTSIDE = ((10, 1), (6, 6)), ((2, 1), (30, 1), (11, 11))
"""Pairs inside the region where the paper's networks learn, and one beyond each of its 3 limits."""
MORE_FORCE = 1.5
FITTED_READINGS = "collapse", "calibrated"
"""The readings that were fitted to show the paper's limits."""


@dataclass(frozen=True)
class Grid:
    small_pools: tuple[int, ...]
    large_pools: tuple[int, ...]
    independent: tuple[int, ...]
    mixed: tuple[Pair, ...]
    """Further pairs for B12."""
    mapped: tuple[Pair, ...]
    held_pools: tuple[int, ...]
    """N_m in Fig. 3a."""
    held_independent: tuple[int, ...]
    """N_b = N_m in Fig. 3b. Two lie below 8, or a smooth, concave rise would pass for a step."""
    held_epochs: int
    """For how long the weights are held, unless the user sets `epochs`."""
    scattered: tuple[Pair, ...]
    """The pairs of Fig. 4."""
    gains: tuple[int, ...]
    gain_bundles: tuple[int, ...]
    seeds: dict[str, int]
    target_epochs: int


def _divisor_pairs(pools: Iterable[int]) -> tuple[Pair, ...]:
    return tuple((m, b) for m in pools for b in range(1, m + 1) if m % b == 0)


_SMALL, _LARGE, _INDEPENDENT = tuple(range(1, 11)), (6, 10, 15, 20, 25, 30), tuple(range(6, 12))
_MAPPED = tuple(p for p in _divisor_pairs([*range(1, 13), 15, 20, 25, 30]) if p[1] <= 15)
_FIG4_PAIRS = _divisor_pairs(range(5, 26))
_STANDARD = Grid(
    small_pools=_SMALL,
    large_pools=_LARGE,
    independent=_INDEPENDENT,
    mixed=_FIG4_PAIRS,
    mapped=_MAPPED,
    held_pools=(2, 6, 10, 20, 30),
    held_independent=(4, 6, 8, 9, 11),
    held_epochs=4,
    scattered=_FIG4_PAIRS,
    gains=(1, 10, 30, 60, 100, 1000),
    gain_bundles=(1, 2, 5, 10),
    seeds=dict.fromkeys(("2a", "2c", "2d", "3a", "3b", "4", "gain"), 16)
    | {"limits": 32, "held": 32},
    target_epochs=20,
)
GRIDS = {
    # Seeds come in numbers that fill 16 lanes: two readings of 8, or four gains of 4.
    "quick": Grid(
        small_pools=(1, 4, 6, 8, 10),
        large_pools=(6, 10, 20, 30),
        independent=(6, 8, 9, 10),
        mixed=((6, 2), (10, 2), (20, 2)),
        mapped=(*((n, 1) for n in (1, 6, 10, 20, 30)), (10, 2), (6, 6), (10, 10)),
        held_pools=(6, 10, 20, 30),
        held_independent=(4, 6, 8, 10),
        held_epochs=2,
        scattered=((6, 1), (10, 1), (20, 1), (6, 6), (10, 10)),
        gains=(1, 10, 100, 1000),
        gain_bundles=(1, 2, 10),
        seeds=dict.fromkeys(("2a", "2c", "3a", "limits", "held"), 16)
        | {"2d": 8, "3b": 8, "4": 8, "gain": 4},
        target_epochs=4,
    ),
    "standard": _STANDARD,
    "paper": replace(
        _STANDARD,
        held_pools=(2, *_LARGE),
        held_independent=_INDEPENDENT,
        held_epochs=8,
        seeds=_STANDARD.seeds | {"2a": 25, "2c": 20, "2d": 20, "3a": 15, "3b": 15, "4": 15},
    ),
}
_TARGET_SEEDS = range(1000, 1016)
"""The target's seeds differ from the reported ones, so that no run is measured against itself."""


def _target_runs(study: Study) -> list[Request]:
    study.refuse_changes_to("n_motor", "n_bundles", "target_weights")
    sizes = {"epochs": GRIDS[study.scale].target_epochs, "n_motor": 10, "n_bundles": 1}
    return study.aside().ask("train", _TARGET_SEEDS, None, **sizes)


def target_weights(study: Study) -> tuple[float, ...]:
    """The paper's "optimal" weights: ours are the mean over seeds at N_m = 10, N_b = 1.

    If one of these seeds fails, there is no target, and no run counts incorrect transitions.
    """
    runs = study.runner.get(_target_runs(study))
    if any(run.failure for run in runs):
        return ()
    weights = [run.data["weights"].values[-1].ravel() for run in runs]
    return tuple(np.mean(weights, axis=0, dtype=float).round(6))


def _failed_target_runs(study: Study) -> list[Request]:
    return [run.request for run in study.runner.get(_target_runs(study)) if run.failure]


def counting(needs: Needs) -> Needs:
    """The runs for a figure of the count. Without a target, they are the runs that failed to give
    one."""
    return lambda study: _failed_target_runs(study) or needs(study)


def _counted(
    experiment: str, study: Study, panel: str, pairs: Iterable[Pair], **changes: Any
) -> list[Request]:
    """Every run counts incorrect transitions against the target, so that panels can share runs."""
    seeds, target = study.seeds(GRIDS[study.scale].seeds[panel]), target_weights(study)
    return [
        request
        for pool, bundles in dict.fromkeys(pairs)
        for request in study.ask(
            experiment, seeds, n_motor=pool, n_bundles=bundles, target_weights=target, **changes
        )
    ]


_train = partial(_counted, "train")


def _hold(study: Study, panel: str, pairs: Iterable[Pair], **changes: Any) -> list[Request]:
    if "epochs" not in study.users_names:
        changes["epochs"] = GRIDS[study.scale].held_epochs
    return _counted("gradient", study, panel, pairs, **changes)


def small_pools(study: Study) -> list[Request]:
    return _train(study, "2a", ((n, 1) for n in GRIDS[study.scale].small_pools))


def large_pools(study: Study, panel: str = "2c") -> list[Request]:
    return _train(study, panel, ((n, 1) for n in GRIDS[study.scale].large_pools))


def independent(study: Study, panel: str = "2d") -> list[Request]:
    return _train(study, panel, ((n, n) for n in GRIDS[study.scale].independent))


def three_limits(study: Study) -> list[Request]:
    return _for_success(study, (*INSIDE, *OUTSIDE))


def _for_success(study: Study, pairs: Iterable[Pair], **changes: Any) -> list[Request]:
    """The runs for success rates. They need no count, but share the panels' runs if those exist.

    A sweep or a search would have to simulate a target for each point, and so has no count.
    """
    if not (study.preferred or study.changes):
        return _train(study, "limits", pairs, **changes)
    seeds = study.seeds(GRIDS[study.scale].seeds["limits"])
    return [
        request
        for pool, bundles in pairs
        for request in study.ask("train", seeds, n_motor=pool, n_bundles=bundles, **changes)
    ]


def interventions(study: Study, remedy: str, pair: Pair) -> list[Request]:
    """The network as it is and with that remedy. Above `quick`, it gets the other remedy too."""
    g_a = study.ask("train", [0])[0].parameters.g_a
    remedies = {"force": {"g_a": MORE_FORCE * g_a}, "credit": {"credit": "winner"}}
    tried = [remedies[remedy]] if study.scale == "quick" else remedies.values()
    asked = [request for one in ({}, *tried) for request in _for_success(study, [pair], **one)]
    return asked + _for_success(study, INSIDE)


def learners_and_controls(study: Study) -> list[Request]:
    both = [r for shuffled in (False, True) for r in _train(study, "3b", INSIDE, shuffled=shuffled)]
    return both + _failed_target_runs(study)


def with_controls(needs: Needs) -> Needs:
    return lambda study: list(dict.fromkeys(needs(study) + learners_and_controls(study)))


def all_pairs(study: Study) -> list[Request]:
    grid = GRIDS[study.scale]
    shared = [(n, 1) for n in (*grid.small_pools, *grid.large_pools) if 5 <= n <= 25]
    return _train(study, "4", sorted([*shared, *((n, n) for n in grid.independent), *grid.mixed]))


def _held_with_controls(study: Study, pairs: list[Pair]) -> list[Request]:
    """The smallest and the largest network have a control, so that a trend in it would show."""
    controls = _hold(study, "held", [pairs[0], pairs[-1]], shuffled=True)
    return _hold(study, "held", pairs, shuffled=False) + controls


def held_pools(study: Study) -> list[Request]:
    return _held_with_controls(study, [(n, 1) for n in GRIDS[study.scale].held_pools])


def held_independent(study: Study) -> list[Request]:
    return _held_with_controls(study, [(n, n) for n in GRIDS[study.scale].held_independent])


def all_held(study: Study) -> list[Request]:
    return held_pools(study) + held_independent(study)


def held_and_trained(study: Study) -> list[Request]:
    """Each seed twice from the same first weights: once held, and once learning."""
    pairs = GRIDS[study.scale].scattered
    return [
        request
        for ask in (_hold, _train)
        for shuffled, networks in ((False, pairs), (True, [(6, 1)]))
        for request in ask(study, "4", networks, shuffled=shuffled)
    ]


def whole_map(study: Study) -> list[Request]:
    """The default reading shows no region, so its map comes with that of the fitted reading."""
    studies = [study]
    if study.whole_reading == DEFAULT_READING and not study.settings:
        studies.insert(0, study.under("calibrated"))
    return [request for one in studies for request in _train(one, "4", GRIDS[one.scale].mapped)]


def gains_and_bundles(study: Study) -> list[Request]:
    grid = GRIDS[study.scale]
    seeds = study.seeds(grid.seeds["gain"])
    return [
        request
        for bundles in grid.gain_bundles
        for gain in grid.gains
        for request in study.ask("train", seeds, n_bundles=bundles, reward_gain=gain)
    ]


def random_commands(study: Study) -> list[Request]:
    """Eight seeds of 125 traces make the paper's 1000."""
    return [
        request
        for pool in (1, 5, 10, 30)
        for request in study.ask("motor_command", study.seeds(8), n_motor=pool)
    ]
