"""The claims of the dynamic-synapse paper: D on its dynamics, L, C and P on its three learners,
and E on its extension.

The paper shows one run of each learner. What it says of that run counts as reproduced if it holds
in most seeds.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from rewardspikes.analyses import statistics
from rewardspikes.analyses.claims import Claim, Finding, Verdict, above, all_of, below, between
from rewardspikes.analyses.dynamic_synapse import required_runs
from rewardspikes.analyses.dynamic_synapse.comparisons import (
    AIMS,
    condition,
    under,
    wins,
)
from rewardspikes.analyses.runs import Runs, having, listed, mean_of, metric
from rewardspikes.analyses.statistics import Estimate, paired_difference
from rewardspikes.store.runs import Run

type Test = Callable[[Run], Any]

_CHAOTIC = 1e-3  # per second
_NO_SHIFT = 0.01
"""A change of mean strength that is too small to count."""
_BY_LEVEL = "{value:.3f} at {key:g}"
_MOST = "the share of seeds is above 0.5 in which"


def _means(runs: Runs, metric: str, by: str) -> dict[float, Estimate]:
    levels = sorted({getattr(run.parameters, by) for run in runs})
    return {level: mean_of(runs, metric, **{by: level}) for level in levels}


def _steps(means: dict[float, Estimate]) -> list[Estimate]:
    return [statistics.difference(later, earlier) for earlier, later in pairwise(means.values())]


def is_chaotic(runs: Runs) -> Finding:
    exponent = mean_of(runs, "lyapunov")
    return Finding(above(exponent, _CHAOTIC), exponent)


def has_the_period(runs: Runs) -> Finding:
    period = mean_of(runs, "period")
    return Finding(between(period, 10, 20), period)


def is_not_locked(runs: Runs) -> Finding:
    def size(equal: bool) -> Estimate:
        chosen = (r for r in runs if (r.parameters.centre_low == r.parameters.centre_high) == equal)
        return statistics.mean([abs(r.metrics["correlation"]) for r in chosen])

    note = f"With equal centres it is {size(equal=True).value:.2f}."
    return Finding(below(size(equal=False), 0.5), size(equal=False), note)


def damping_narrows(runs: Runs) -> Finding:
    own, other = (_means(runs, metric, "first_damping") for metric in ("sd", "second_sd"))
    note = f"SD of w_0 by factor: {listed(own, _BY_LEVEL)}. Of w_1: {listed(other, _BY_LEVEL)}."
    return Finding(all_of(below(step, 0) for step in _steps(own)), max(_steps(own)), note)


def centre_shifts(runs: Runs) -> Finding:
    means = _means(runs, "mean", "first_centre")
    verdict = all_of(above(step, 0) for step in _steps(means))
    return Finding(
        verdict, min(_steps(means)), f"Mean of w_0 by centre: {listed(means, _BY_LEVEL)}."
    )


def bias_changes_sign(runs: Runs) -> Finding:
    def verdict(centre: float, bias: Estimate) -> Verdict:
        if centre == 0.5:
            return between(bias, -1e-3, 1e-3)
        return above(bias, 0) if centre > 0.5 else below(bias, 0)

    biases = _means(runs, "bias", "first_centre")
    verdicts = map(verdict, biases, biases.values())
    return Finding(
        all_of(verdicts), biases[max(biases)], f"Bias by centre: {listed(biases, _BY_LEVEL)}."
    )


def _exponent(runs: Runs, n_synapses: int, diffuses: bool = False) -> Estimate:
    """The Lyapunov exponent of a tree with the centres of the authors' code."""
    chosen = [
        run
        for run in having(runs, n_synapses=n_synapses, centre_low=0.3)
        if bool(run.parameters.q_d) == diffuses and run.parameters.centre_high > 0.6
    ]
    return mean_of(chosen, "lyapunov")


def chaos_collapses(runs: Runs) -> Finding:
    small, large = _exponent(runs, 20), _exponent(runs, 45)
    narrow = mean_of([run for run in runs if run.parameters.centre_high <= 0.6], "lyapunov")
    return Finding(
        all_of([above(small, _CHAOTIC), below(large, _CHAOTIC)]),
        large,
        f"At N = 20 it is {small.value:.4f}. With the reading's own range of centres, N = 45 "
        f"gives {narrow.value:.4f}.",
    )


def diffusion_restores_chaos(runs: Runs) -> Finding:
    mixed, limited = _exponent(runs, 45), _exponent(runs, 45, diffuses=True)
    finding = Finding(above(limited, _CHAOTIC), limited, f"Well mixed, it is {mixed.value:.4f}.")
    return finding.unless_control(above(mixed, _CHAOTIC) == "reproduced")


def stays_chaotic_when_slow(runs: Runs) -> Finding:
    period, exponent = mean_of(runs, "period"), mean_of(runs, "lyapunov")
    verdict = all_of([above(period, 600), above(exponent, _CHAOTIC / 100)])
    return Finding(verdict, period, f"The exponent is {exponent.value:.2g} per second.")


def _passes(test: Test, runs: Runs, control: bool) -> list[bool]:
    return [bool(test(run)) for run in having(runs, control=control)]


def in_most_seeds(test: Test, runs: Runs) -> Finding:
    passed, controls = _passes(test, runs, control=False), _passes(test, runs, control=True)
    rate = statistics.proportion(passed)
    note = f"{sum(passed)} of {len(passed)} seeds; the control, {sum(controls)} of {len(controls)}."
    vacuous = above(statistics.proportion(controls), 0.5) == "reproduced"
    return Finding(above(rate, 0.5), rate, note).unless_control(vacuous)


def _counts(outcomes: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {sum(one)} of {len(one)}" for name, one in outcomes.items())


def learners_learn(runs: Runs) -> Finding:
    rates, notes, vacuous = [], [], False
    for experiment, aim in AIMS.items():
        outcomes = {
            "at the target": list(map(aim.reached, under(runs, experiment, "learner"))),
            "better than no learning": wins(runs, experiment, "learner", "no learning"),
            "better than the control": wins(runs, experiment, "learner", "control"),
        }
        rates += map(statistics.proportion, outcomes.values())
        notes.append(f"In {experiment}: {_counts(outcomes)}.")
        for name in ("no learning", "control"):
            reached = list(map(aim.reached, under(runs, experiment, name)))
            vacuous |= above(statistics.proportion(reached), 0.5) == "reproduced"
    notes.append("P10 compares the player with random play.")
    finding = Finding(all_of(above(rate, 0.5) for rate in rates), min(rates), " ".join(notes))
    return finding.unless_control(vacuous, "A target is reached without reward too.")


def controls_do_not_learn(runs: Runs) -> Finding:
    controls = dict.fromkeys((run.request.experiment, condition(run)) for run in runs)
    outcomes = {
        f"{experiment} {name}": wins(runs, experiment, name, "no learning")
        for experiment, name in controls
        if name in ("control", "shuffled")
    }
    rates = list(map(statistics.proportion, outcomes.values()))
    note = f"Better than no learning: {_counts(outcomes)}."
    return Finding(all_of(below(rate, 0.5) for rate in rates), max(rates), note)


def beats_random_play(runs: Runs) -> Finding:
    learners, random = (
        metric(under(runs, "puckworld", name), "reward") for name in ("learner", "random play")
    )
    lead = paired_difference(random, learners)[0]
    note = (
        f"Mean reward: the learner {learners.mean():.3g}, random play {random.mean():.3g}. The "
        f"learner is ahead in {sum(learners > random)} of {len(random)} seeds."
    )
    return Finding(above(lead, 0), lead, note)


def _centres(run: Run) -> np.ndarray:
    return run.data["final_w_c"].values


def _exceeds(higher: int, lower: int) -> Test:
    return lambda run: _centres(run)[higher] > _centres(run)[lower]


def _leads(synapse: int) -> Test:
    return lambda run: _centres(run).argmax() == synapse


def _settles(synapse: int) -> Test:
    return lambda run: run.data["last_swing"][synapse] < run.data["first_swing"][synapse] / 2


def _output_rises(run: Run) -> bool:
    return run.metrics["output"] > 1.1 * run.metrics["first_output"]


def _only_the_last_grows(run: Run) -> bool:
    centres, p = _centres(run), run.parameters
    return centres[-1] > p.centre_high and centres[:-1].max() < p.centre_low


def _output_dips(run: Run) -> bool:
    return run.metrics["second_output"] < run.metrics["first_output"]


def centres_are_in_order(runs: Runs) -> Finding:
    finding = in_most_seeds(lambda run: (np.diff(_centres(run)) > 0).all(), runs)
    order = mean_of(runs, "order", control=False)
    return finding.adding(f"The mean rank correlation is {order.value:.2f}.")


def last_centre_leads(runs: Runs) -> Finding:
    """Synapses that lock in phase end with one and the same centre."""

    def ties(run: Run) -> bool:
        return abs(_centres(run)[5] - np.delete(_centres(run), 5).max()) < 1e-4

    tied = sum(_passes(ties, runs, control=False))
    note = f"In {tied} it ties for the highest to within 0.0001, so that rounding decides."
    return in_most_seeds(_leads(5), runs).adding(note if tied else "")


def _shorter_than(hours: float, why: str, runs: Runs) -> str:
    short = float(runs[0].parameters.duration) < hours * 3600
    return f"{why}: use --scale standard." if short else ""


def starts_at_half_a_second(runs: Runs) -> Finding:
    period = mean_of(runs, "first_period")
    return Finding(between(period, 0.4, 0.6), period)


def centres_stay(runs: Runs) -> Finding:
    drift = mean_of(runs, "drift", control=False)
    return Finding(between(drift, -0.01, 0.01), drift)


def chaos_explores_best(runs: Runs) -> Finding:
    def rewards(kind: str) -> np.ndarray:
        return metric(having(runs, exploration=kind, control=False), "reward")

    kinds = "periodic", "random"
    leads = [paired_difference(rewards(kind), rewards("chaotic"))[0] for kind in kinds]
    means = ", ".join(
        f"{kind} {mean_of(runs, 'reward', exploration=kind, control=False).value:.3f}"
        for kind in ("chaotic", *kinds)
    )
    note = f"Mean reward: {means}; control {mean_of(runs, 'reward', control=True).value:.3f}."
    return Finding(all_of(above(lead, 0, 0.01) for lead in leads), min(leads), note)


def reward_rises(runs: Runs) -> Finding:
    finding = in_most_seeds(lambda run: run.metrics["reward"] > run.metrics["first_reward"], runs)
    learners, controls = (having(runs, control=control) for control in (False, True))
    ahead = wins(runs, "puckworld", "learner", "control")
    first, last = (mean_of(learners, metric).value for metric in ("first_reward", "reward"))
    return finding.adding(
        f"The mean goes from {first:.2f} to {last:.2f}. It ends above the control's "
        f"({mean_of(controls, 'reward').value:.2f}) in {sum(ahead)} of {len(ahead)} seeds.",
    )


def transmitter_potentiates(runs: Runs) -> Finding:
    def gain(name: str, modulator: float) -> Estimate:
        """What the transmitter adds, seed by seed."""
        given, withheld = (having(runs, transmitter=n, modulator=modulator) for n in (1, 0))
        return paired_difference(metric(withheld, name), metric(given, name))[0]

    brief, left, lasting = gain("during", 0), gain("after", 0), gain("after", 0.5)
    verdicts = (
        above(brief, _NO_SHIFT),
        between(left, -_NO_SHIFT, _NO_SHIFT),
        above(lasting, _NO_SHIFT),
    )
    note = f"Without modulator it adds {brief.value:.3f} in the pulse and {left.value:.3f} after."
    return Finding(all_of(verdicts), lasting, note)


def only_active_synapses_learn(runs: Runs) -> Finding:
    def growth(gated: bool, synapses: slice) -> Estimate:
        own = having(runs, gated=gated)
        return statistics.mean(
            [1000 * r.data["final_b"].values[synapses].mean() / r.parameters.b - 1 for r in own]
        )

    active, silent = growth(True, slice(1)), growth(True, slice(1, None))
    note = f"Without the gate, the others' grows by {growth(False, slice(1, None)).value:.2f}."
    return Finding(all_of([above(active, 0.01), below(silent, 1e-9)]), active, note)


def pairing_conditions(runs: Runs) -> Finding:
    def gain(q: float) -> Estimate:
        own = having(runs, q=q)
        paired = [run for run in own if not run.parameters.modulator_delay]
        apart = [run for run in own if run.parameters.modulator_delay]
        return paired_difference(metric(apart, "shift"), metric(paired, "shift"))[0]

    verdict = all_of([above(gain(1), 0.1), below(gain(0), 0.05)])
    note = f"At q = 0.5 it is {gain(0.5).value:.3f}, and at 0 it is {gain(0).value:.3f}."
    return Finding(verdict, gain(1), note)


def _free_with(name: str, values: Sequence[float], **changes: Any) -> Any:
    return required_runs.many("free", *({name: value, **changes} for value in values))


_FREE = required_runs.many("free")
_LINEAR, _CPG, _PUCK = required_runs.LEARNERS.values()
_AS_WORKING = "working", "calibrated"

CLAIMS = (
    Claim(
        "learns",
        "Chaotic synapses learn from reward in three tasks",
        "shown in Figs 6, 8 and 11",
        "in each of the three, most seeds reach the task's target, most end better than with no "
        "modulator, and most better than with a constant one; the lowest share is given. The "
        "targets are an output a tenth above y_0, a period within 5%, and, as the paper names no "
        "reward for PuckWorld, centres that seek the goal and flee the chaser (P2 and P3)",
        required_runs.ALL_LEARNERS,
        learners_learn,
        headline=True,
        fitted_in=("printed", *_AS_WORKING),
    ),
    Claim(
        "controls",
        "No control learns in ten times the time",
        "the paper has no controls",
        "for each task's constant modulator and shuffled reward, the share of seeds is below 0.5 "
        "in which such a run ends better than one with no modulator; the highest share is given",
        required_runs.long_controls,
        controls_do_not_learn,
        "ours",
        fitted_in=_AS_WORKING,
    ),
    Claim(
        "D1",
        "The strengths oscillate chaotically",
        "apparently chaotic (Fig. 4)",
        "the largest Lyapunov exponent is above 0.001 per second",
        _FREE,
        is_chaotic,
        fitted_in=("printed", *_AS_WORKING),
    ),
    Claim(
        "D2",
        "Their period is 10 to 20 s",
        "10 s to 20 s",
        "the mean time between upward crossings of the centre is between 10 and 20 s",
        _FREE,
        has_the_period,
    ),
    Claim(
        "D3",
        "Their phases are not locked",
        "stated as a key property",
        "the size of the correlation of w_0 and w_1 is below 0.5",
        required_runs.many("free", {}, {"centre_low": 0.3, "centre_high": 0.3}),
        is_not_locked,
    ),
    Claim(
        "D4",
        "Damping narrows one synapse's range",
        "shown in Fig. 4",
        "the SD of w_0 falls with each doubling of its b, to 4 times; the smaller fall is given",
        _free_with("first_damping", (1, 2, 4)),
        damping_narrows,
    ),
    Claim(
        "D5",
        "The centre shifts the range",
        "stated for Fig. 4",
        "the mean of w_0 rises with its centre at 0.2, 0.4 and 0.6; the smaller rise is given",
        _free_with("first_centre", (0.2, 0.4, 0.6)),
        centre_shifts,
    ),
    Claim(
        "D6",
        "A lone synapse's bias changes sign at 0.5",
        "negative below 0.5, positive above",
        "at N = 1, the mean of w - w_c is below 0 at centres of 0.3 and 0.4, within 0.001 of 0 at "
        "0.5, and above 0 at 0.6, which is given",
        _free_with("first_centre", (0.3, 0.4, 0.5, 0.6), n_synapses=1),
        bias_changes_sign,
    ),
    Claim(
        "D7",
        "So does that of one synapse among six",
        "negative below 0.5, positive above",
        "the mean of w_0 - w_c0 is below 0 at centres of 0.2 and 0.4, and above 0 at 0.6 and at "
        "0.7, which is given",
        _free_with("first_centre", (0.2, 0.4, 0.6, 0.7)),
        bias_changes_sign,
    ),
    Claim(
        "D8",
        "Chaos collapses on a large, well-mixed dendrite",
        "it can, from 33 synapses up",
        "with the centres of the authors' code, 0.3 + 0.02 i, the exponent is above 0.001 per "
        "second at N = 20, and below it at 45, which is given",
        required_runs.LARGE_TREES,
        chaos_collapses,
    ),
    Claim(
        "D9",
        "Limited diffusion brings the chaos back",
        "stated with eq. 19, and not shown",
        "in that tree of 45, with q_d = 0.1 per second, the exponent is above 0.001 per second",
        required_runs.LARGE_TREES,
        diffusion_restores_chaos,
    ),
    Claim(
        "D10",
        "The chaos can have periods of tens of minutes",
        "stated for other parameters",
        "with a, b and r rescaled to run 100 times slower, the period is above 600 s, and the "
        "exponent over four days above 0.00001 per second",
        required_runs.slow_tree,
        stays_chaotic_when_slow,
        "check",
    ),
    Claim(
        "L1",
        "The linear neuron's output rises",
        "shown in Fig. 6c",
        f"{_MOST} the last tenth's output is above 1.1 times the first's",
        _LINEAR,
        partial(in_most_seeds, _output_rises),
    ),
    Claim(
        "L2",
        "Its centres end in the order of their inputs",
        "the same order (Fig. 6b)",
        f"{_MOST} all six do",
        _LINEAR,
        centres_are_in_order,
        fitted_in=_AS_WORKING,
    ),
    Claim(
        "L3",
        "The largest input gets the largest centre",
        "shown in Fig. 6b",
        f"{_MOST} centre 5 ends highest",
        _LINEAR,
        last_centre_leads,
        fitted_in=_AS_WORKING,
    ),
    Claim(
        "L4",
        "Only that centre grows",
        "the others decline (Fig. 6b)",
        f"{_MOST} centre 5 ends above the range of starts, and all others below it",
        _LINEAR,
        partial(in_most_seeds, _only_the_last_grows),
    ),
    Claim(
        "L5",
        "The linear neuron's exploration converges",
        "shown in Fig. 6d",
        f"{_MOST} the RMS of w_5 - w_c5 halves from the first tenth to the last",
        _LINEAR,
        partial(in_most_seeds, _settles(5)),
        missing=partial(_shorter_than, 5, "Convergence needs the whole 5 h"),
    ),
    Claim(
        "L6",
        "Its output dips at first",
        "a small decrease in the first half",
        f"{_MOST} the second tenth's output is below the first's",
        _LINEAR,
        partial(in_most_seeds, _output_dips),
    ),
    Claim(
        "C1",
        "The oscillator's period starts near 500 ms",
        "about 500 ms",
        "with the strengths held at their start, the period is between 0.4 and 0.6 s",
        required_runs.many("cpg", required_runs.BEFORE_LEARNING),
        starts_at_half_a_second,
        fitted_in=("calibrated",),
    ),
    Claim(
        "C2",
        "It is tuned to 2000 ms",
        "about 2000 ms",
        f"{_MOST} the mean relative error of the period in the last tenth is below 0.05",
        _CPG,
        partial(in_most_seeds, AIMS["cpg"].reached),
        fitted_in=_AS_WORKING,
    ),
    Claim(
        "P1",
        "The reward in PuckWorld rises",
        "shown in Fig. 11f",
        f"{_MOST} the last tenth's reward is above the first's",
        _PUCK,
        reward_rises,
        fitted_in=("printed",),
    ),
    Claim(
        "P2",
        "The player is drawn to the goal",
        "predicted, and largely found (Fig. 11c)",
        f"{_MOST} centre 7 (goal ahead) ends above 6 (goal behind)",
        _PUCK,
        partial(in_most_seeds, _exceeds(7, 6)),
    ),
    Claim(
        "P3",
        "It flees the chaser",
        "predicted, and largely found (Fig. 11c)",
        f"{_MOST} centre 11 (escape ahead) ends above 10 (escape behind)",
        _PUCK,
        partial(in_most_seeds, _exceeds(11, 10)),
    ),
    Claim(
        "P4",
        "Escape outweighs the goal",
        "predicted, and largely found (Fig. 11c)",
        f"{_MOST} centre 11 ends above 7",
        _PUCK,
        partial(in_most_seeds, _exceeds(11, 7)),
    ),
    Claim(
        "P5",
        "It tends to speed up",
        "line 3 above line 2 (Fig. 11a)",
        f"{_MOST} centre 3 (moving ahead) ends above 2 (moving back)",
        _PUCK,
        partial(in_most_seeds, _exceeds(3, 2)),
    ),
    Claim(
        "P6",
        "A goal to the left gets the largest centre",
        "line 4 is highest (Fig. 11a)",
        f"{_MOST} centre 4 ends highest",
        _PUCK,
        partial(in_most_seeds, _leads(4)),
    ),
    Claim(
        "P7",
        "The player's exploration converges",
        "shown in Fig. 11b",
        f"{_MOST} the RMS of w_7 - w_c7 halves from the first tenth to the last",
        _PUCK,
        partial(in_most_seeds, _settles(7)),
    ),
    Claim(
        "P8",
        "Its centres do not drift together",
        "eq. 23 is said to prevent drift",
        "the mean of the twelve centres changes by less than 0.01 in the second half of the run",
        _PUCK,
        centres_stay,
        fitted_in=("calibrated",),
        missing=partial(_shorter_than, 10, "The drift sets in late"),
    ),
    Claim(
        "P9",
        "Chaos explores better than periodic or random swings",
        "argued, with no experiment",
        "in PuckWorld, the last tenth's reward exceeds that of each, at the same size and pace of "
        "swing, paired by seed; the smaller lead is given, and under 0.01 counts as none",
        required_runs.EXPLORERS,
        chaos_explores_best,
        "ours",
    ),
    Claim(
        "P10",
        "The trained player does better than random play",
        "not compared",
        "the last tenth's reward exceeds that of a random push in every frame, paired by seed",
        required_runs.together(required_runs.PLAYER, required_runs.RANDOM_PLAY),
        beats_random_play,
        "ours",
    ),
    Claim(
        "E1",
        "Transmitter potentiates briefly, and lastingly with modulator",
        "proposed with eq. 11, not simulated",
        "a 10 s pulse adds more than 0.01 to the mean of w_0 while it lasts, and less than 0.01 "
        "from 20 to 120 s after; with n_M = 0.5 in the pulse it adds more then too, which is given",
        required_runs.PULSES,
        transmitter_potentiates,
        "ours",
    ),
    Claim(
        "E2",
        "Under the gate, only a synapse with transmitter learns",
        "proposed with eqs 12 and 13, not simulated",
        "over 20 pulses with modulator, the damping of that synapse grows by a share above 0.01, "
        "which is given, and that of the others not at all",
        required_runs.GATED,
        only_active_synapses_learn,
        "check",
    ),
    Claim(
        "E3",
        "Eq. 14 gives Pavlovian conditioning",
        "proposed with eq. 14, not simulated",
        "after 20 pulses, a centre is over 0.1 higher if the modulator came with the transmitter "
        "than if it came 30 s later, at q = 1; at q = 0 the difference is below 0.05",
        required_runs.PAVLOVIAN,
        pairing_conditions,
        "ours",
    ),
)
