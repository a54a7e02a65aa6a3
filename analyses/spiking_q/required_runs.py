"""Which runs each figure and claim needs, at each scale."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from rewardspikes.analyses.spiking_q.measures import LEARNERS, TABULAR
from rewardspikes.execution.study import Study
from rewardspikes.store.requests import Request


@dataclass(frozen=True)
class Grid:
    figure_runs: int
    claim_runs: int
    claim_learners: tuple[str, ...]
    angle_runs: int
    start_angles: tuple[float, ...]
    control_runs: int


_ANGLES = (0, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2, 5e-2)
# Apart from the paper's ten, runs come in numbers that fill 8 lanes. The wide counters have the
# shortest ticks and take three quarters of the time, so `quick` leaves out their claims.
GRIDS = {
    "quick": Grid(8, 56, (TABULAR, "2-bit", "3-bit"), 8, (0, 1e-4, 1e-3, 1e-2, 5e-2), 8),
    "standard": Grid(10, 56, LEARNERS, 24, _ANGLES, 56),
    "paper": Grid(10, 56, LEARNERS, 56, _ANGLES, 56),
}
TRACED_EPISODES = (1, 30, 100)
CHANGED_RATES = {2: 1.05, 3: 0.98}
"""By width, the factor on the reward rate that moves R's spike by one tick: off the window's last
tick at two bits, and onto it at three."""
_SHOWS_THE_GAP = "calibrated"
"""The reading of the figures that explain the gap between two and three bits."""


def _train(study: Study, learners: Iterable[str], runs: int, **changes: float) -> list[Request]:
    requests = []
    for name in learners:
        if name == TABULAR:
            asked, learner = _for_baseline(study), {"learner": name}
        else:
            asked, learner = study, {"bits": name.removesuffix("-bit")}
        requests += asked.ask("train", study.seeds(runs), None, **learner, **changes)
    return requests


def _for_baseline(study: Study) -> Study:
    """The study for the tabular baseline, which takes a reading's task and agent but no circuit."""
    return replace(study, own=study.own and replace(study.own, for_baseline=True))


def for_figure(learners: Sequence[str], study: Study) -> list[Request]:
    return _train(study, learners, GRIDS[study.scale].figure_runs)


def for_claim(learners: Sequence[str], study: Study, **changes: float) -> list[Request]:
    grid = GRIDS[study.scale]
    affordable = study.chosen_seeds or set(learners) <= set(grid.claim_learners)
    return _train(study, learners, grid.claim_runs, **changes) if affordable else []


def _at_both_rates(study: Study, reading: str | None = None, **changes: Any) -> list[Request]:
    """Both widths, at Table 2's reward rates and at the changed ones."""
    seeds = study.seeds(GRIDS[study.scale].control_runs)
    return [
        request
        for bits, changed in CHANGED_RATES.items()
        for factor in (1, changed)
        for request in study.ask(
            "train", seeds, reading, bits=bits, reward_rate_factor=factor, **changes
        )
    ]


def _shuffled(study: Study, reading: str | None = None) -> list[Request]:
    seeds = study.seeds(GRIDS[study.scale].control_runs)
    return study.ask("train", seeds, reading, bits=3, reward_rate_factor=1, shuffled=True)


def for_headline(study: Study) -> list[Request]:
    judged = for_claim(["3-bit", "2-bit"], study, reward_rate_factor=1)
    return list(dict.fromkeys([*judged, *_at_both_rates(study), *_shuffled(study)]))


def for_timing_claim(study: Study) -> list[Request]:
    grid = GRIDS[study.scale]
    affordable = study.chosen_seeds or grid.control_runs == grid.claim_runs
    return _at_both_rates(study) if affordable else []


def timings(study: Study) -> list[Request]:
    seeds = study.seeds(GRIDS[study.scale].control_runs)
    summed = [
        request
        for bits in CHANGED_RATES
        for request in study.ask(
            "train", seeds, _SHOWS_THE_GAP, bits=bits, reward_rate_factor=1, up_gate="sum"
        )
    ]
    gated = _at_both_rates(study, _SHOWS_THE_GAP, up_gate="or")
    return [*gated, *summed, *_shuffled(study, _SHOWS_THE_GAP)]


def one_update(study: Study) -> list[Request]:
    """A rewarded step between two states whose counters are at 2, for each width and rate."""
    step = {"counters": (2, 1, 1, 2), "states": (0, 1), "rewards": (1, 1), "forced": (-1, -1)}
    return [
        request
        for bits, changed in CHANGED_RATES.items()
        for factor in (1, changed)
        for request in study.ask(
            "script", [0], _SHOWS_THE_GAP, bits=bits, reward_rate_factor=factor, **step
        )
    ]


def start_angles(study: Study) -> list[Request]:
    grid = GRIDS[study.scale]
    return [
        request
        for angle in grid.start_angles
        for request in _train(study, (TABULAR, "3-bit"), grid.angle_runs, start_angle=angle)
    ]


def traced_run(study: Study) -> list[Request]:
    return study.ask("train", study.seeds(1)[:1], traced=TRACED_EPISODES)


def three_states(study: Study) -> list[Request]:
    """At most a neuron's first phase is random in a script, so one seed will do."""
    return study.ask("script", [0])


def lowest_and_highest_counters(study: Study) -> list[Request]:
    return [
        request
        for level in (1, 8)
        for request in study.ask("script", [0], counters=(level,) * 6, learning_rate=0)
    ]


def no_runs(study: Study) -> list[Request]:
    return []
