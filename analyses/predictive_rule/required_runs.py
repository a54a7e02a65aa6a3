"""Which runs each figure and claim needs, at each scale."""

from typing import Any

from brian2 import ms

from rewardspikes.execution.study import Study
from rewardspikes.store.requests import Request

SEEDS = {
    "quick": {"sequence": 8, "selection": 16, "t_maze": 16},
    "standard": {"sequence": 8, "selection": 30, "t_maze": 30},
    "paper": {"sequence": 12, "selection": 30, "t_maze": 30},
}
INITIAL_WEIGHTS = 0.005, 0.03, 0.05
_SEQUENCE_CONTROLS = 4
"""The number of control runs, which is small since their weights cannot move."""
SUPPRESSIONS = 0.015, 0.03, 0.045, 0.06, 0.09, 0.12, 0.15, 0.24
"""The values of μ at which the control without Γ is tried."""
_MAPS = {
    "quick": ((0, 0.2, 0.5), (0.03, 0.06, 0.15), 4),
    "standard": ((0, 0.1, 0.2, 0.3, 0.5, 0.75), SUPPRESSIONS, 6),
    "paper": ((0, 0.1, 0.2, 0.3, 0.5, 0.75), SUPPRESSIONS, 12),
}
"""The distractors' rewards, the values of μ above 0, and the number of seeds."""


def _once(study: Study, experiment: str, reading: str | None = None, **changes: Any) -> list:
    """Requests one seed, which is enough for an experiment that draws no random number."""
    return study.ask(experiment, [0], reading, **changes)


def _seeded(study: Study, experiment: str, reading: str | None = None, **changes: Any) -> list:
    return study.ask(experiment, study.seeds(SEEDS[study.scale][experiment]), reading, **changes)


def _other_reading(study: Study) -> str:
    return "working" if study.reading == "printed" else "printed"


def three_starts(study: Study) -> list[Request]:
    return [r for w_init in INITIAL_WEIGHTS for r in _once(study, "two_inputs", w_init=w_init)]


def three_starts_and_control(study: Study) -> list[Request]:
    return three_starts(study) + _once(study, "two_inputs", rewarded=False)


def three_starts_with_both_losses(study: Study) -> list[Request]:
    return three_starts(study) + [
        request
        for w in INITIAL_WEIGHTS
        for request in _once(study, "two_inputs", w_init=w, mu=0.01)
    ]


def delayed_rewards(study: Study) -> list[Request]:
    pulse = {"epochs": 1, "trial": 400 * ms, "reward_duration": 20 * ms}
    return [
        request
        for onset in (0, 20, 50, 100)
        for request in _once(study, "two_inputs", reward_onset=onset * ms, **pulse)
    ]


def both_updates(study: Study) -> list[Request]:
    updates = "online", "summed"
    return [r for update in updates for r in _once(study, "two_inputs", epochs=1, update=update)]


def sequences(study: Study) -> list[Request]:
    return _seeded(study, "sequence")


def sequences_and_control(study: Study) -> list[Request]:
    return sequences(study) + _seeded(study, "sequence", rewarded=False)[:_SEQUENCE_CONTROLS]


def windows_by_leak(study: Study) -> list[Request]:
    return [r for tau_m in (10, 15, 20) for r in _once(study, "stdp_window", tau_m=tau_m * ms)]


def windows_by_reward(study: Study) -> list[Request]:
    levels = {"rewarded": False}, {"reward": 0.5}, {}
    return [request for level in levels for request in _once(study, "stdp_window", None, **level)]


def all_windows(study: Study) -> list[Request]:
    other = _once(study, "stdp_window", _other_reading(study))
    return list(dict.fromkeys(windows_by_leak(study) + windows_by_reward(study) + other))


def rare_target(study: Study) -> list[Request]:
    return _seeded(study, "selection")


def rare_target_and_controls(study: Study, **schedule: Any) -> list[Request]:
    changes: Any = {}, {"mu": 0}, {"gamma_for": "none"}, {"shuffled": True}
    return [r for change in changes for r in _seeded(study, "selection", **schedule, **change)]


def rare_target_and_each_suppression(study: Study) -> list[Request]:
    return rare_target(study) + [
        r for mu in SUPPRESSIONS for r in _seeded(study, "selection", mu=mu, gamma_for="none")
    ]


def selection_map(study: Study) -> list[Request]:
    """Γ has no effect at μ = 0, so those runs serve both with and without it."""
    rewards, levels, seeds = _MAPS[study.scale]
    rules = [{"mu": 0}, *({"mu": mu} | c for mu in levels for c in ({}, {"gamma_for": "none"}))]
    return [
        request
        for reward in rewards
        for rule in rules
        for request in study.ask("selection", study.seeds(seeds), None, baseline=reward, **rule)
    ]


def random_onsets(study: Study) -> list[Request]:
    return rare_target(study) + _seeded(study, "selection", onset_spread=30 * ms)


def all_selections(study: Study) -> list[Request]:
    other_trace = "running" if study.reading == "working" else "table"
    return [
        request
        for distractors in (3, 1)
        for request in rare_target_and_controls(study, distractors=distractors)
        + _seeded(study, "selection", distractors=distractors, trace=other_trace)
        + _seeded(study, "selection", _other_reading(study), distractors=distractors)
    ]


def reversed_distractor(study: Study) -> list[Request]:
    return rare_target_and_controls(study, same_inputs=True, onset_spread=30 * ms)


def two_layers(study: Study) -> list[Request]:
    return rare_target_and_controls(study, layers=2)


def maze_and_control(study: Study) -> list[Request]:
    changes: Any = {}, {"both_arms": True}, {"rewarded": False}
    return [r for change in changes for r in _seeded(study, "t_maze", **change)]


def maze_and_uninformed(study: Study, **network: Any) -> list[Request]:
    changes: Any = {}, {"shuffled": True}, {"both_arms": True}
    return [r for change in changes for r in _seeded(study, "t_maze", **network, **change)]


def replay_by_reward_cell(study: Study) -> list[Request]:
    return maze_and_uninformed(study, reward_replay=True, eta_reward_cell=0.0025)


def all_variants(study: Study) -> list[Request]:
    """The maze takes μ only with a temporal trace that needs no label."""
    trace = "running" if study.reading == "printed" else "at_spike"
    levels = 0, 0.005, 0.01, 0.02, 0.05, 0.12
    mazes = [r for mu in levels for r in _seeded(study, "t_maze", mu=mu, trace=trace)]
    return reversed_distractor(study) + rare_target_and_controls(study) + two_layers(study) + mazes
