"""The headline of the synaptic-bundle paper, its claims B1 to B12, and tests of ours."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rewardspikes.analyses import statistics
from rewardspikes.analyses.claims import Claim, Finding, above, all_of, below, between, meets_aim
from rewardspikes.analyses.runs import Runs, having, listed, metric, share_above
from rewardspikes.analyses.statistics import Estimate, paired_difference
from rewardspikes.analyses.synaptic_bundles import required_runs
from rewardspikes.analyses.synaptic_bundles.measures import (
    cosines,
    counts,
    counts_and_scores,
    outcomes,
    signal_to_noise,
)
from rewardspikes.analyses.synaptic_bundles.required_runs import (
    FITTED_READINGS,
    INSIDE,
    OUTSIDE,
    Pair,
)
from rewardspikes.execution.study import Needs
from rewardspikes.models.synaptic_bundles.experiments.train import SUCCESS_SCORE

_NO_PROGRESS = 0.1
_NEGLIGIBLE = 0.1
"""A difference of success rates, or a rank correlation, that is too small to be the paper's."""
_EVERYWHERE = "The settings that should fail pass too."


def _success(table: Any, where: str) -> Estimate:
    return statistics.proportion(table.query(where)["success"])


def _groups(table: Any, by: list[str], columns: Any) -> dict[Any, np.ndarray]:
    """The values of the table's runs, for each setting."""
    return {key: group[columns].to_numpy() for key, group in table.groupby(by)}


def _correlation(table: Any, x: str, y: str) -> Estimate:
    groups = _groups(table, ["n_motor", "n_bundles"], [x, y])
    return statistics.rank_correlation(list(groups.values()))


def _at(runs: Runs, pair: Pair, **values: Any) -> Runs:
    return having(runs, n_motor=pair[0], n_bundles=pair[1], **values)


def _rate(runs: Runs) -> Estimate:
    return share_above(runs, "score", SUCCESS_SCORE)


def _learns(runs: Runs, where: str) -> bool:
    return _success(outcomes(runs), where).value > 0.5


def has_three_limits(runs: Runs) -> Finding:
    rates = {pair: _rate(_at(runs, pair)) for pair in (*INSIDE, *OUTSIDE)}
    failures = [Estimate(1 - rates[p].value, 1 - rates[p].high, 1 - rates[p].low) for p in OUTSIDE]
    aims = [(rates[pair], 0.8) for pair in INSIDE] + [(rate, 0.75) for rate in failures]
    gap = statistics.difference(min(rates[p] for p in INSIDE), max(rates[p] for p in OUTSIDE))
    note = f"Success rates: {listed(rates, '{value:.2f} at {key}')}."
    return Finding(all_of(meets_aim(*aim, 0.5) for aim in aims), gap, note)


def remedy_helps(remedy: str, pair: Pair, runs: Runs) -> Finding:
    usual = runs[0].parameters.g_a
    arms = {
        "none": having(runs, g_a=usual, credit=runs[0].parameters.credit),
        "force": [run for run in runs if run.parameters.g_a != usual],
        "credit": having(runs, g_a=usual, credit="winner"),
    }
    rates = {name: _rate(_at(own, pair)) for name, own in arms.items() if own}
    gain = statistics.difference(rates[remedy], rates["none"])
    words = {"none": "as it is", "force": "with more force", "credit": "with credit withheld"}
    note = ", ".join(f"{rate.value:.2f} {words[name]}" for name, rate in rates.items())
    finding = Finding(above(gain, 0, _NEGLIGIBLE), gain, f"Success: {note}.")
    if rates["none"].value > 0.5:
        return finding.uninformative("There is no collapse to remove.")
    return finding.given_learning(all(_rate(_at(runs, one)).value > 0.5 for one in INSIDE))


def _trial_of(remedy: str, pair: Pair) -> tuple[Needs, Callable[[Runs], Finding]]:
    needs = partial(required_runs.interventions, remedy=remedy, pair=pair)
    return needs, partial(remedy_helps, remedy, pair)


def count_sees_learning(runs: Runs) -> Finding:
    gaps, notes = [], []
    for pair in INSIDE:
        by_seed = (
            {run.request.seed: run for run in _at(runs, pair, shuffled=shuffled)}
            for shuffled in (False, True)
        )
        learners, controls = by_seed
        own = metric([learners[seed] for seed in controls], "incorrect")
        gaps.append(paired_difference(own, metric(list(controls.values()), "incorrect"))[0])
        notes.append(f"{gaps[-1].value:.1f} at {pair}")
    verdict = all_of(above(gap, 0, 5) for gap in gaps)
    return Finding(verdict, min(gaps), f"The control's excess is {' and '.join(notes)}.")


def _on_counts(judge: Callable[[Runs], Finding], where: str, runs: Runs) -> Finding:
    """The count says nothing about learning unless it tells a learner from its control."""
    learners = having(runs, shuffled=False)
    finding = judge([learners[row] for row in outcomes(learners).query(where).index])
    if count_sees_learning(runs).verdict == "reproduced":
        return finding
    return finding.uninformative("The count is not shown to tell a learner from its control.")


def large_pools_succeed(runs: Runs) -> Finding:
    rate, small = (_success(outcomes(runs), where) for where in ("n_motor >= 8", "n_motor <= 5"))
    return Finding(above(rate, 0.9), rate).unless_control(small.value > 0.9, _EVERYWHERE)


def small_pools_fail_more(runs: Runs) -> Finding:
    table = outcomes(runs)
    gap = statistics.difference(_success(table, "n_motor <= 5"), _success(table, "n_motor >= 8"))
    return Finding(below(gap, 0, _NEGLIGIBLE), gap).given_learning(_learns(runs, "n_motor >= 8"))


def variance_falls(runs: Runs) -> Finding:
    pools = sorted({run.parameters.n_motor for run in runs})
    groups = [[run.metrics["variance"] for run in having(runs, n_motor=n)] for n in pools]
    slope = statistics.bootstrap(
        lambda *samples: np.polyfit(np.log(pools), np.log([s.mean() for s in samples]), 1)[0],
        groups,
    )
    return Finding(between(slope, -1.1, -0.9), slope)


def rises_with_pool(measure: str, runs: Runs) -> Finding:
    correlation = _correlation(outcomes(runs), "n_motor", measure)
    return Finding(above(correlation, 0, _NEGLIGIBLE), correlation)


def _one_epoch(runs: Runs) -> str:
    return "Progress needs two epochs." if runs[0].parameters.epochs < 2 else ""


def no_progress(smallest_pool: int, learning: str, runs: Runs) -> Finding:
    chosen = [run for run in runs if run.parameters.n_motor >= smallest_pool]
    groups = _groups(outcomes(chosen), ["n_motor"], "improvement")
    gains = [statistics.mean(group) for group in groups.values()]
    finding = Finding(all_of(below(gain, _NO_PROGRESS) for gain in gains), max(gains))
    return finding.given_learning(_learns(runs, learning))


def few_bundles_learn(runs: Runs) -> Finding:
    groups = _groups(outcomes(runs), ["n_bundles"], "success")
    rates = [statistics.proportion(group) for (n,), group in groups.items() if n <= 8]
    finding = Finding(all_of(above(rate, 0.5) for rate in rates), min(rates))
    return finding.unless_control(_learns(runs, "n_bundles >= 10"), _EVERYWHERE)


def nine_is_unstable(runs: Runs) -> Finding:
    groups = _groups(outcomes(runs), ["n_bundles"], "score")
    if min(map(len, groups.values())) < 2:
        return Finding("inconclusive", note="A spread needs two seeds.")
    nine = groups.pop((9,))
    excess = statistics.bootstrap(
        lambda own, *others: own.std(ddof=1) - max(other.std(ddof=1) for other in others),
        [nine, *groups.values()],
    )
    return Finding(above(excess, 0, 0.02), excess).given_learning(_learns(runs, "n_bundles <= 8"))


def weights_agree(runs: Runs) -> Finding:
    chosen = [
        run for run in runs if run.parameters.n_motor <= 20 and run.metrics["score"] > SUCCESS_SCORE
    ]
    if len(chosen) < 2:
        return Finding("inconclusive", note="Fewer than two runs succeeded.")
    trained = cosines(np.array([run.data["weights"].values[-1].ravel() for run in chosen]))
    untrained = cosines(np.array([run.data["initial_weights"].values.ravel() for run in chosen]))
    # Runs of one seed start from the same weights, so only different seeds make a pair.
    seeds = np.array([run.request.seed for run in chosen])

    def mean_cosine(drawn: np.ndarray) -> float:
        rows = np.nonzero(drawn[:, None] == seeds)[1]
        pairs = seeds[rows, None] != seeds[rows]
        return trained[np.ix_(rows, rows)][pairs].mean() if pairs.any() else np.nan

    pairs = seeds[:, None] != seeds
    if not pairs.any():
        return Finding("inconclusive", note="Only one seed succeeded.")
    lowest, highest = trained[pairs].min(), trained[pairs].max()
    finding = Finding(
        "reproduced" if lowest >= 0.95 else "not reproduced",
        statistics.bootstrap(mean_cosine, [np.unique(seeds)]).within(-1, 1),
        f"Pairs range from {lowest:.2f} to {highest:.2f}. "
        f"The untrained weights give a mean of {untrained[pairs].mean():.2f}.",
    )
    return finding.unless_control(untrained[pairs].min() >= 0.95)


def _step_at_eight(table: Any) -> Estimate:
    """How far the count's steepest slope next to N_b = 8 exceeds the steepest other."""
    groups = _groups(table, ["n_bundles"], "incorrect")
    bundles = np.ravel(list(groups))
    at_eight = (bundles[:-1] == 8) | (bundles[1:] == 8)

    def extra_slope(*samples: np.ndarray) -> float:
        slopes = np.diff([sample.mean() for sample in samples]) / np.diff(bundles)
        return slopes[at_eight].max() - slopes[~at_eight].max()

    return statistics.bootstrap(extra_slope, list(groups.values()))


def incorrect_jumps_near_eight(runs: Runs) -> Finding:
    table = outcomes(runs)
    correlation, jump = _correlation(table, "n_bundles", "incorrect"), _step_at_eight(table)
    return Finding(
        all_of([above(correlation, 0, _NEGLIGIBLE), above(jump, 0, 5)]),
        correlation,
        f"The step next to 8 exceeds the steepest other by {jump.value:.1f} "
        f"({jump.low:.1f} to {jump.high:.1f}) per second and bundle.",
    )


def score_falls_with_incorrect(runs: Runs) -> Finding:
    correlation = _correlation(outcomes(runs), "incorrect", "score")
    return Finding(below(correlation, 0, _NEGLIGIBLE), correlation)


def direction_sees_reward(runs: Runs) -> Finding:
    table: Any = counts(runs)
    networks = table.pivot(
        index=["n_motor", "n_bundles", "seed"], columns="shuffled", values="incorrect"
    ).dropna()
    gaps = {
        (int(pool), int(bundles)): paired_difference(seeds[False], seeds[True])[0]
        for (pool, bundles), seeds in networks.groupby(["n_motor", "n_bundles"])
    }
    note = f"The control's excess is {listed(gaps, '{value:.0f} at {key}')}."
    return Finding(all_of(above(gap, 0, 5) for gap in gaps.values()), min(gaps.values()), note)


def _given_direction(finding: Finding, runs: Runs) -> Finding:
    if direction_sees_reward(runs).verdict == "reproduced":
        return finding
    return finding.uninformative("The count is not shown to differ from its control's.")


def held_count_rises(size: str, runs: Runs) -> Finding:
    own, control = (counts(having(runs, shuffled=shuffled)) for shuffled in (False, True))
    correlation, in_control = (_correlation(one, size, "incorrect") for one in (own, control))
    means: Any = own.groupby(size)["incorrect"].mean()
    note = (
        f"The count goes from {means.iloc[0]:.0f} at {means.index[0]} to {means.iloc[-1]:.0f} at "
        f"{means.index[-1]}. The control's correlation is {in_control.value:.2f}."
    )
    finding = Finding(above(correlation, 0, _NEGLIGIBLE), correlation, note)
    return _given_direction(finding.unless_control(in_control.low > 0), runs)


def held_count_jumps(runs: Runs) -> Finding:
    jump = _step_at_eight(counts(having(runs, shuffled=False)))
    return _given_direction(Finding(above(jump, 0, 5), jump), runs)


def follows_square_root(runs: Runs) -> Finding:
    groups = _groups(counts(having(runs, shuffled=False)), ["n_motor", "n_bundles"], "incorrect")
    least_squares = np.linalg.pinv(np.column_stack([np.log(list(groups)), np.ones(len(groups))]))

    def exponent(place: int, *samples: np.ndarray) -> float:
        ratios = signal_to_noise(np.array([sample.mean() for sample in samples]))
        return least_squares[place] @ np.log(ratios)

    exponents = {
        name: statistics.bootstrap(partial(exponent, place), list(groups.values()))
        for place, name in enumerate(["N_m", "N_b"])
    }
    verdict = all_of(between(one, -0.6, -0.4) for one in exponents.values())
    furthest = max(exponents.values(), key=lambda one: abs(one.value + 0.5))
    found = (f"{e.value:.2f} ({e.low:.2f} to {e.high:.2f}) for {n}" for n, e in exponents.items())
    note = f"The exponents are {' and '.join(found)}."
    return _given_direction(Finding(verdict, furthest, note), runs)


def held_count_predicts_score(runs: Runs) -> Finding:
    table: Any = counts_and_scores(having(runs, shuffled=False))
    correlation = _correlation(table, "incorrect", "score")
    table["size"] = table["n_motor"] * table["n_bundles"]
    ranks = table.groupby(["n_motor", "n_bundles"])[["incorrect", "score"]].rank()
    within = _correlation(table.assign(**ranks), "incorrect", "score")
    note = (
        f"N_m N_b alone gives {_correlation(table, 'size', 'score').value:.2f}. Among the seeds of "
        f"one network, the count gives {within.value:.2f} ({within.low:.2f} to {within.high:.2f})."
    )
    return _given_direction(Finding(below(correlation, 0, _NEGLIGIBLE), correlation, note), runs)


_GIVEN_DIRECTION = "It counts only if the count is below its control's"
_VALID = "It counts only where `count` holds"
CLAIMS = (
    Claim(
        "limits",
        "Learning needs 6 to 20 motor neurons in a pool, and at most 8 bundles",
        "stable only for 6 ≤ N_m ≤ 20 and N_b ≤ 8",
        "success is at least 0.8 at (N_m, N_b) = (10, 1) and (6, 6), and at most 0.25 at (2, 1), "
        "(30, 1) and (11, 11), and no interval reaches 0.5; the gap between the groups is given",
        required_runs.three_limits,
        has_three_limits,
        headline=True,
        fitted_in=FITTED_READINGS,
    ),
    Claim(
        "B1",
        "With one bundle, pools of 8 to 10 learn reliably",
        "success above 90%",
        "the success rate over those pools is above 0.9. That of pools up to 5 must not be",
        required_runs.small_pools,
        large_pools_succeed,
        fitted_in=("working", *FITTED_READINGS),
    ),
    Claim(
        "B2",
        "Small pools fail more often",
        "success declines below N_m = 8",
        "success at N_m ≤ 5 minus that at 8 to 10 is below 0; a drop under 0.1 counts as none",
        required_runs.small_pools,
        small_pools_fail_more,
        fitted_in=("calibrated",),
    ),
    Claim(
        "B3",
        "The variance of the command falls with N_m",
        "shown in Fig. 2b",
        "the log-log slope is between -1.1 and -0.9",
        required_runs.random_commands,
        variance_falls,
        "check",
    ),
    Claim(
        "B4",
        "Larger pools learn more slowly",
        "shown in Fig. 2c",
        "the rank correlation of N_m (6 to 30) with the first epoch above 0.65 is above 0; "
        "under 0.1 counts as none",
        required_runs.large_pools,
        partial(rises_with_pool, "first_pass"),
    ),
    Claim(
        "B5",
        "Pools above 25 do not learn",
        "no progress for N_m > 25",
        "the score at N_m = 30 gains less than 0.1 from the first epoch to the last",
        required_runs.large_pools,
        partial(no_progress, 26, "n_motor <= 20"),
        missing=_one_epoch,
        fitted_in=("calibrated",),
    ),
    Claim(
        "B6",
        "Up to 8 independent bundles learn",
        "learning proceeds for N_b ≤ 8",
        "the success rate is above 0.5 at each N_b = N_m from 6 to 8; the lowest is given. "
        "From 10 up it must not be",
        required_runs.independent,
        few_bundles_learn,
        fitted_in=FITTED_READINGS,
    ),
    Claim(
        "B7",
        "Ten or more independent bundles do not learn",
        "no progress for N_b ≥ 10",
        "the score gains less than 0.1 at each N_b = N_m from 10 up; the largest gain is given",
        required_runs.independent,
        partial(no_progress, 10, "n_bundles <= 8"),
        missing=_one_epoch,
        fitted_in=FITTED_READINGS,
    ),
    Claim(
        "B8",
        "Nine bundles are unstable",
        "unstable at N_b = 9",
        "the final score's SD at 9 minus the largest other is above 0; under 0.02 counts as none",
        required_runs.independent,
        nine_is_unstable,
    ),
    Claim(
        "B9",
        "Successful runs find the same weights",
        "every pair's cosine is at least 0.95",
        "every cosine between seeds at N_b = 1, N_m = 6 to 20 is at least 0.95; the mean is given",
        required_runs.large_pools,
        weights_agree,
    ),
    Claim(
        "count",
        "The count of incorrect transitions tells a learner from its control",
        "assumed, with no control",
        "at (10, 1) and (6, 6), it is higher with shuffled rewards, paired by seed; the smaller "
        "excess is given, and under 5 per second counts as none",
        required_runs.learners_and_controls,
        count_sees_learning,
        "ours",
    ),
    Claim(
        "B10",
        "Incorrect transitions rise with N_m",
        "shown in Fig. 3a",
        f"their rank correlation with N_m (6 to 30) is above 0; under 0.1 counts as none. {_VALID}",
        required_runs.with_controls(partial(required_runs.large_pools, panel="3a")),
        partial(_on_counts, partial(rises_with_pool, "incorrect"), "n_bundles == 1"),
    ),
    Claim(
        "B11",
        "They rise with N_b, sharply near 8",
        "shown in Fig. 3b",
        "their rank correlation with N_b is above 0 (under 0.1 counts as none), and the "
        f"steepest step is next to 8 (by under 5 per second counts as none). {_VALID}",
        required_runs.with_controls(partial(required_runs.independent, panel="3b")),
        partial(_on_counts, incorrect_jumps_near_eight, "n_bundles > 1"),
    ),
    Claim(
        "B12",
        "The score falls as incorrect transitions rise",
        "shown in Fig. 4",
        f"their rank correlation over all runs is below 0; above -0.1 counts as none. {_VALID}",
        required_runs.with_controls(required_runs.all_pairs),
        partial(_on_counts, score_falls_with_incorrect, "n_bundles > 0"),
    ),
    Claim(
        "direction",
        "Counted against the true gradient, incorrect transitions are fewer than the control's",
        "not tried; the paper's direction comes from target weights",
        "at both ends of Figs 3a and 3b, the count of `gradient` is higher with shuffled rewards, "
        "paired by seed; the smallest excess is given, and under 5 per second counts as none",
        required_runs.all_held,
        direction_sees_reward,
        "ours",
    ),
    Claim(
        "pools",
        "Counted so, they rise with N_m",
        "shown in Fig. 3a, with the paper's direction",
        "their rank correlation with N_m is above 0, and the control's is not; under 0.1 counts "
        f"as none. {_GIVEN_DIRECTION}",
        required_runs.held_pools,
        partial(held_count_rises, "n_motor"),
        "ours",
    ),
    Claim(
        "bundles",
        "Counted so, they rise with N_b = N_m",
        "shown in Fig. 3b, with the paper's direction",
        "their rank correlation with N_b is above 0, and the control's is not; under 0.1 counts "
        f"as none. {_GIVEN_DIRECTION}",
        required_runs.held_independent,
        partial(held_count_rises, "n_bundles"),
        "ours",
    ),
    Claim(
        "step",
        "Counted so, they rise most sharply near 8 bundles",
        "shown in Fig. 3b, with the paper's direction",
        "the steepest slope next to 8 minus the steepest other is above 0; under 5 per second and "
        f"bundle counts as none. {_GIVEN_DIRECTION}",
        required_runs.held_independent,
        held_count_jumps,
        "ours",
    ),
    # A weight's gradient should fall as 1/N_m, and its noise as 1/√(N_m/N_b). The exponents are
    # fitted apart, since one slope over the product could hide a miss in each.
    Claim(
        "scaling",
        "Counted so, they follow a ratio of signal to noise of 1/√(N_m N_b)",
        "not in the paper",
        "the ratio cot(π count/1000) goes as a power of N_m times a power of N_b, and both "
        f"exponents are between -0.6 and -0.4; the further from -0.5 is given. {_GIVEN_DIRECTION}",
        required_runs.all_held,
        follows_square_root,
        "ours",
    ),
    # The fitted readings make large networks fail, so any measure that grows with size would pass.
    Claim(
        "predicts",
        "Counted so at the first weights, they predict a low final score",
        "shown in Fig. 4, with the paper's direction",
        "their rank correlation with the score of training from the same weights is below 0; "
        f"above -0.1 counts as none. {_GIVEN_DIRECTION}",
        required_runs.held_and_trained,
        held_count_predicts_score,
        "ours",
        fitted_in=FITTED_READINGS,
    ),
    Claim(
        "force",
        "Large pools fail for want of force",
        "given as the reason, with no test",
        "at (30, 1), 1.5 times g_a raises the success rate; under 0.1 counts as none",
        *_trial_of("force", (30, 1)),
        "ours",
    ),
    Claim(
        "credit",
        "Many bundles fail because the losing pool is rewarded too",
        "given as the reason, with no test",
        "at (11, 11), eligibility for the leading pool alone raises the success rate; under 0.1 "
        "counts as none",
        *_trial_of("credit", (11, 11)),
        "ours",
    ),
)
