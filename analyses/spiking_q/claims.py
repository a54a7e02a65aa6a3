"""The claims of the spiking Q-learning paper."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from rewardspikes.analyses import statistics
from rewardspikes.analyses.claims import Claim, Finding, above, all_of, below, between
from rewardspikes.analyses.runs import Runs
from rewardspikes.analyses.spiking_q import required_runs, variance
from rewardspikes.analyses.spiking_q.measures import (
    FULL_SCORE,
    LEARNERS,
    SHUFFLED,
    SOLVED_SCORE,
    TABULAR,
    by_learner,
    final_scores,
    onset,
    split_by_rate,
    trailing_mean,
)
from rewardspikes.analyses.spiking_q.variance import (
    QUOTED_ANOVA,
    QUOTED_TUKEY,
    RUNS_PER_EXPERIMENT,
    over_experiments,
)
from rewardspikes.analyses.statistics import Estimate, exact
from rewardspikes.models.spiking_q.timing import STEP
from rewardspikes.store.runs import Run

MIN_RUNS = 50
"""The fewest runs to judge. Scores end near 200 or 10, so a few can agree by chance."""
_LEARNS, _FAILS, _NEGLIGIBLE = 170, 100, 20
_LAG, _F, _GAP = (20, 60), (30, 120), (110, 176)
_EFFECT, _SAME, _SETTLED, _EARLY = 0.8, 0.1, 0.9, 0.05
"""Shares of experiments or of runs, in the claims `effect`, `same345`, `stable` and `first`."""
_CHIP = 33  # mm, the longest side that a stepper exposes at once
_ARITHMETIC = "Arithmetic on quoted values; nothing is simulated."


def _mean(scores: Any) -> Estimate:
    return statistics.mean(scores).within(0, FULL_SCORE)


def _three_bits_learn_at_all(runs: Runs) -> bool:
    return _mean(final_scores(runs)["3-bit"]).value > _FAILS


def _share_significant(runs: Runs, learner: str) -> Estimate:
    scores = final_scores(runs)
    group = list(scores).index(learner)
    share = over_experiments(lambda e: e.differs_from_first(group).mean(), list(scores.values()))
    return share.within(0, 1)


def _gap(runs: Runs, learner: str) -> Estimate:
    scores = final_scores(runs)
    return statistics.difference(_mean(scores[TABULAR]), _mean(scores[learner]))


def rates_span(runs: Runs) -> Finding:
    def rate(run: Run) -> float:
        times = run.data["A_t"].values
        return 1 / np.diff(times[times < float(STEP)]).mean()

    lowest, highest = map(rate, runs)
    ratios = exact(lowest / 201), exact(highest / 1610)
    return Finding(
        all_of(between(ratio, 0.99, 1.01) for ratio in ratios),
        exact(highest),
        f"Q = 1 gives {lowest:.1f} Hz. The threshold was derived from these rates, so this "
        "checks the circuit and is no evidence for the paper.",
    )


def _score(runs: Runs, learner: str) -> Finding:
    scores = final_scores(runs)[learner]
    solved = f"{(scores >= SOLVED_SCORE).sum()} of {len(scores)} runs reach {SOLVED_SCORE}."
    return Finding("inconclusive", _mean(scores), solved)


def three_bits_reach(score: float, runs: Runs) -> Finding:
    finding = _score(runs, "3-bit")
    return replace(finding, verdict=above(finding.estimate, score))


def two_bits_fail(runs: Runs) -> Finding:
    finding = _score(runs, "2-bit")
    judged = replace(finding, verdict=below(finding.estimate, _FAILS))
    return judged.given_learning(_three_bits_learn_at_all(runs))


def _lead_of_three_bits(runs: Runs) -> Estimate:
    scores = final_scores(runs)
    return statistics.difference(_mean(scores["3-bit"]), _mean(scores["2-bit"]))


def three_suffice_and_two_fail(runs: Runs) -> Finding:
    printed, changed = split_by_rate(runs)
    three, two, control = (_score(printed, name).estimate for name in ("3-bit", "2-bit", SHUFFLED))
    moved = {name: scores.mean() for name, scores in final_scores(changed).items()}
    note = (
        f"Two bits score {two.value:.1f} ({two.low:.1f} to {two.high:.1f}), and the shuffled "
        f"control {control.value:.1f}. At the changed reward rates, three bits score "
        f"{moved['3-bit']:.1f} and two {moved['2-bit']:.1f}."
    )
    finding = Finding(all_of([above(three, _LEARNS), below(two, _FAILS)]), three, note)
    finding = finding.unless_control(control.value > _FAILS)
    lead = _lead_of_three_bits(changed)
    if finding.verdict != "reproduced" or lead.low > 0:
        return finding
    extent = "is" if lead.high < _lead_of_three_bits(printed).low else "may be"
    return replace(finding, verdict="inconclusive").adding(
        f"The paper's scores appear, but the effect {extent} partly one of timing."
    )


def _contrast(runs: Runs, sign: int) -> Estimate:
    """The effect of width (`sign` 1) or of timing (-1), as the mean over the other's two levels.

    The two effects add up to the lead of three bits at Table 2's rates.
    """
    printed, changed = (final_scores(own) for own in split_by_rate(runs))
    # A width has the same seeds at both rates, so its two scores are combined seed by seed.
    three, two = ((printed[name] + sign * changed[name]) / 2 for name in ("3-bit", "2-bit"))
    return statistics.difference(statistics.mean(three), statistics.mean(two))


def has_effect(sign: int, runs: Runs) -> Finding:
    effect, lead = _contrast(runs, sign), _lead_of_three_bits(split_by_rate(runs)[0])
    note = f"At Table 2's rates, three bits lead by {lead.value:.1f}."
    return Finding(above(effect, 0, _NEGLIGIBLE), effect, note)


def wide_counters_are_fast(runs: Runs) -> Finding:
    scores = {
        name: _mean([trailing_mean(run)[60 - 1] for run in own])
        for name, own in by_learner(runs).items()
    }
    return Finding(
        all_of(above(score, SOLVED_SCORE) for score in scores.values()),
        min(scores.values()),
        "; ".join(f"{name}: {score.value:.1f}" for name, score in scores.items()) + ".",
    )


def three_bits_lag(runs: Runs) -> Finding:
    onsets = [np.array([onset(run) for run in own]) for own in by_learner(runs).values()]
    tabular, spiking = (episodes[np.isfinite(episodes)] for episodes in onsets)
    if not len(tabular) or not len(spiking):
        return Finding("inconclusive", note="One of the two learners never reached 195.")
    lag = statistics.bootstrap(lambda a, b: np.median(a) - np.median(b), [spiking, tabular])
    note = f"Episode {np.median(spiking):g} against {np.median(tabular):g}."
    return Finding(between(lag, *_LAG), lag, note)


def f_is_large(runs: Runs) -> Finding:
    samples = list(final_scores(runs).values())
    median = over_experiments(lambda e: float(np.median(e.F)), samples).within(0, np.inf)
    error = np.mean([sample.var() for sample in samples])
    return Finding(between(median, *_F), median, f"The variance within groups is {error:.0f}.")


def width_matters(runs: Runs) -> Finding:
    samples = list(final_scores(runs).values())
    weak = over_experiments(lambda e: e.effect_at(0.05).mean(), samples).within(0, 1)
    strict = over_experiments(lambda e: e.effect_at(1e-4).mean(), samples)
    return Finding(above(weak, _EFFECT), weak, f"The share with p < 0.0001 is {strict.value:.2f}.")


def two_bits_fall_short(runs: Runs) -> Finding:
    gap, share = _gap(runs, "2-bit"), _share_significant(runs, "2-bit")
    note = f"The share significant is {share.value:.2f} ({share.low:.2f} to {share.high:.2f})."
    finding = Finding(all_of([between(gap, *_GAP), above(share, 0.5)]), gap, note)
    return finding.given_learning(_three_bits_learn_at_all(runs))


def wider_counters_match(runs: Runs) -> Finding:
    names = ("3-bit", "4-bit", "5-bit")
    shares = [_share_significant(runs, name) for name in names]
    gaps = ", ".join(f"{_gap(runs, name).value:.1f}" for name in names)
    note = f"The gaps are {gaps}. Ten runs have little power, so this does not show equality."
    finding = Finding(all_of(below(share, _SAME) for share in shares), max(shares), note)
    blind = _share_significant(runs, "2-bit").value <= 0.5
    return finding.unless_control(blind, "The test mostly misses the gap of two bits as well.")


def counters_are_graded(runs: Runs) -> Finding:
    """The start and the penalty alone give two levels: the highest and the lowest."""
    (own,) = by_learner(runs).values()
    levels = [len(np.unique(run.data["Q"].values)) for run in own]
    share = statistics.proportion(np.greater_equal(levels, 3))
    return Finding(above(share, 0.5), share, f"The median is {np.median(levels):g} levels.")


def counters_settle(runs: Runs) -> Finding:
    (own,) = by_learner(runs).values()
    full = [run for run in own if run.data["score_by_episode"].values[-1] == FULL_SCORE]
    settled = [run.metrics["last_change"] <= 1 for run in full]
    share = statistics.proportion(settled)
    finding = Finding(above(share, _SETTLED), share, f"{sum(settled)} of {len(full)} such runs.")
    flat = counters_are_graded(runs).estimate.value <= 0.5
    return finding.unless_control(flat, "Most runs' counters never take a level in between.")


def first_episode_fails_early(runs: Runs) -> Finding:
    (own,) = by_learner(runs).values()
    share = statistics.proportion([run.data["score_by_episode"].values[0] == 8 for run in own])
    return Finding(above(share, _EARLY), share)


def tables_agree(runs: Runs) -> Finding:
    quoted = QUOTED_TUKEY.set_index("learner")
    means = np.array([0, *-quoted["difference"]])
    error, freedom = QUOTED_ANOVA["MS"][1], QUOTED_ANOVA["df"][1]
    implied = variance.Experiments(means[:, None], np.array([error]))
    spread = quoted["difference"]["3-bit"] / np.sqrt(error / RUNS_PER_EXPERIMENT)
    F, half_width = implied.F[0], implied.half_width[0]
    p = float(stats.studentized_range.sf(spread, len(means), freedom))
    ratios = (
        F / QUOTED_ANOVA["F"][0],
        half_width / (quoted["high"] - quoted["difference"])["3-bit"],
        p / quoted["p"]["3-bit"],
    )
    return Finding(
        all_of(between(exact(ratio), 0.999, 1.001) for ratio in ratios),
        exact(F),
        f"The half-width is {half_width:.2f} and p is {p:.4f}. {_ARITHMETIC}",
    )


def wire_length(runs: Runs) -> Finding:
    millimetres = exact(1000 / 2)
    note = f"The paper's figure is a tenth higher. {_ARITHMETIC}"
    return Finding(above(millimetres, 10 * _CHIP), millimetres, note)


def _beyond_the_scale(which: str, runs: Runs) -> str:
    note = f"It needs {MIN_RUNS} runs {which}, more than a figure has"
    return "" if runs else f"{note}: use --scale standard."


def _too_few_runs(runs: Runs) -> Finding | None:
    if min(map(len, by_learner(runs).values())) >= MIN_RUNS:
        return None
    return Finding("inconclusive", note=f"A verdict needs {MIN_RUNS} runs of each learner.")


def _too_few_at_printed_rates(runs: Runs) -> Finding | None:
    return _too_few_runs([run for run in split_by_rate(runs)[0] if not run.parameters.shuffled])


def _at_both_rates(id: str, statement: str, criterion: str, sign: int) -> Claim:
    return Claim(
        id,
        statement,
        "not tested; Table 2 changes the rates with the width",
        f"{criterion} is above 0; under {_NEGLIGIBLE} counts as none",
        required_runs.for_timing_claim,
        partial(has_effect, sign),
        "ours",
        missing=partial(_beyond_the_scale, "at each reward rate"),
        limit=_too_few_at_printed_rates,
    )


def _on_training(
    id: str,
    statement: str,
    paper: str,
    criterion: str,
    learners: Sequence[str],
    judge: Callable[[Runs], Finding],
    start_angle: float | None = None,
    **marks: Any,
) -> Claim:
    changes = {} if start_angle is None else {"start_angle": start_angle}
    needs = partial(required_runs.for_claim, learners, **changes)
    missing = partial(_beyond_the_scale, "of the 4- and 5-bit counters")
    marks |= {"missing": missing, "limit": _too_few_runs}
    return Claim(id, statement, paper, criterion, needs, judge, **marks)


_TENS = "experiments of 10 runs per learner"
_FITTED = "working", "calibrated"
CLAIMS = (
    Claim(
        "three_bits",
        "Three bits balance the pole, and two do not",
        "about 194 against 57, by Table 4",
        f"the mean score of episodes 81 to 100, which is given for three bits, is above {_LEARNS} "
        f"with three and below {_FAILS} with two, while the shuffled control stays below {_FAILS}. "
        "The paper credits the width, so a pass is inconclusive unless three bits still lead when "
        "their reward rate is 2% lower and that of two bits 5% higher",
        required_runs.for_headline,
        three_suffice_and_two_fail,
        headline=True,
        fitted_in=_FITTED,
        limit=_too_few_at_printed_rates,
    ),
    _at_both_rates(
        "timing",
        "Part of the lead of three bits is one of timing",
        "the gain from the higher of each width's two reward rates, as the mean over two and "
        "three bits,",
        -1,
    ),
    _at_both_rates(
        "width",
        "Part of the lead of three bits is one of width",
        "the lead of three bits over two, as the mean over the lower and the higher reward rates,",
        1,
    ),
    Claim(
        "rates",
        "An action neuron's rate follows its counter",
        "201 to 1610 Hz",
        "the rates at Q = 1 and Q = 8 are within 1% of these; the second is given",
        required_runs.lowest_and_highest_counters,
        rates_span,
        "check",
    ),
    _on_training(
        "learn3",
        "Three bits solve the task",
        "a mean score of 200 within 100 episodes",
        f"the mean score of episodes 81 to 100 is above {SOLVED_SCORE}",
        ["3-bit"],
        partial(three_bits_reach, SOLVED_SCORE),
        fitted_in=_FITTED,
    ),
    _on_training(
        "fail2",
        "Two bits fail",
        "the score does not reach 200; Table 4 implies about 57",
        f"the mean score of episodes 81 to 100 is below {_FAILS}, while that of three bits is "
        "above",
        ["2-bit", "3-bit"],
        two_bits_fail,
        fitted_in=_FITTED,
    ),
    _on_training(
        "fast45",
        "Four and five bits learn sooner",
        "200 within about 50 episodes",
        f"the mean score of episodes 41 to 60 is above {SOLVED_SCORE} for both; the lower is given",
        ["4-bit", "5-bit"],
        wide_counters_are_fast,
    ),
    _on_training(
        "lag3",
        "Three bits learn later than the table",
        "about 40 episodes later",
        "among runs whose 20-episode mean reaches 195, the median episode at which it does is "
        f"{_LAG[0]} to {_LAG[1]} later",
        [TABULAR, "3-bit"],
        three_bits_lag,
    ),
    _on_training(
        "anova",
        "The learners differ as strongly as in Table 3",
        "F(4, 45) = 60.05, error MS 669",
        f"the median F of {_TENS} is {_F[0]} to {_F[1]}; one whose scores are all equal counts "
        "as 0",
        LEARNERS,
        f_is_large,
    ),
    _on_training(
        "effect",
        "The counter's width has an effect",
        "p < 0.0001",
        f"weaker than the paper: the share of {_TENS} with p < 0.05 is above {_EFFECT}",
        LEARNERS,
        width_matters,
    ),
    _on_training(
        "gap2",
        "Two bits score far below the table",
        "143.2 (110.3 to 176.0), p < 0.0001",
        f"the gap is {_GAP[0]} to {_GAP[1]}, and Tukey's test finds it in over half of {_TENS}",
        LEARNERS,
        two_bits_fall_short,
    ),
    _on_training(
        "same345",
        "Three to five bits do not differ from the table",
        "gaps of 5.7, 0.3 and 0.0, none significant",
        f"Tukey's test finds each gap in under {_SAME} of {_TENS}; the largest share is given. "
        "It must find that of two bits in over half",
        LEARNERS,
        wider_counters_match,
    ),
    _on_training(
        "moves",
        "Updates move the counters through their levels",
        "in Fig. 4, one falls sharply at a failure, one by four levels, and others by one",
        "over half of the 3-bit runs end with counters at three or more levels",
        ["3-bit"],
        counters_are_graded,
        fitted_in=("calibrated",),
    ),
    _on_training(
        "stable",
        "The counters have settled by episode 100",
        "they move by about one level",
        f"of the 3-bit runs that score 200 there, over {_SETTLED} end it with every counter within "
        "1 of its start. The counters must have moved, as in `moves`",
        ["3-bit"],
        counters_settle,
    ),
    _on_training(
        "first",
        "The first episode can fail at 0.18 s",
        "one example, in Fig. 4",
        f"the share of 3-bit runs whose first score is 8 is above {_EARLY}",
        ["3-bit"],
        first_episode_fails_early,
        kind="check",
    ),
    _on_training(
        "tilted",
        "The controller survives a tilted start",
        "not tested; the pole starts upright",
        f"from within ± 0.05 rad, the mean 3-bit score of episodes 81 to 100 is above {_LEARNS}",
        ["3-bit"],
        partial(three_bits_reach, _LEARNS),
        start_angle=0.05,
        kind="ours",
        fitted_in=("calibrated",),
    ),
    Claim(
        "tables",
        "Tables 3 and 4 agree with each other",
        "F = 60.0544, ± 32.88, p = 0.9874",
        "the quoted gaps and error MS give F, Tukey's half-width and the 3-bit p within 0.1%; "
        "F is given",
        required_runs.no_runs,
        tables_agree,
        "check",
    ),
    Claim(
        "wire",
        "A delay of 1 µs takes a wire far longer than a chip",
        "555 mm at 2 ns per mm",
        "1 µs over 2 ns per mm is above 330 mm, ten times a large chip's side",
        required_runs.no_runs,
        wire_length,
        "check",
    ),
)
