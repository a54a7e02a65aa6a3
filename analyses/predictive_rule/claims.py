"""Claims C1 to C16. Each statement names its source, and each criterion that of its experiment.

The thesis reports no numbers, so every threshold is this project's, and a test of one of its
statements is of the kind `ours`. An experiment without
random numbers has an exact result, whose interval is that one value.
"""

import numpy as np
from brian2 import ms

from rewardspikes.analyses import statistics
from rewardspikes.analyses.claims import Claim, Finding, above, all_of, below
from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.predictive_rule.measures import weight_change
from rewardspikes.analyses.runs import Runs, having, listed, mean_of, metric, share_above
from rewardspikes.analyses.statistics import exact

_RELIABLE, _RARE = 0.74, 0.26
"""With 30 seeds, Wilson's interval clears these at 27 successes or more, and at 3 or fewer."""
_MATCH = 0.8
_BLIND = "The distractor scores as high."
_WINDOW_WIDTH = 0.04  # seconds


def _count(runs: Runs, name: str = "success") -> str:
    return f"{np.count_nonzero(metric(runs, name) == 1)} of {len(runs)}"


def _numbers(numbers: np.ndarray) -> str:
    return ", ".join(f"{number:.4g}" for number in numbers)


def first_input_wins(runs: Runs) -> Finding:
    margin = exact((metric(runs, "w1") - 3 * metric(runs, "w2")).min())
    spikes = metric(runs, "first_spike")
    latest = exact(np.nan_to_num(spikes, nan=np.inf).max())
    verdict = all_of([above(margin, 0), below(latest, float(runs[0].parameters.t2))])
    return Finding(verdict, margin, f"The first spikes come at {_numbers(1e3 * spikes)} ms.")


def anticipates_in_noise(runs: Runs) -> Finding:
    leads = metric(runs, "w_first") - metric(runs, "w_next_largest")
    share = mean_of(runs, "early_share").within(0, 1)
    return Finding(
        all_of([above(share, 0.25), above(statistics.mean(leads), 0)]),
        share,
        f"The share is {metric(runs, 'early_share_before').mean():.2f} before learning. The first "
        f"weight is the largest in {np.count_nonzero(leads > 0)} of {len(runs)} runs.",
    )


def window_is_hebbian(runs: Runs) -> Finding:
    lags = runs[0].data["lag"].values
    margins = np.array([np.sign(lags) * (run.data["ratio"].values - 1) for run in runs])
    near = np.abs(lags).round(9) <= _WINDOW_WIDTH
    margin = exact(margins.min())
    note = (
        f"The sign is wrong at {np.count_nonzero(margins <= 0)} of {margins.size} points, "
        f"{np.count_nonzero(margins[:, near] <= 0)} of them at lags up to 40 ms."
    )
    return Finding(above(margin, 0), margin, note)


def reward_enhances(runs: Runs) -> Finding:
    ratios = np.array([run.data["ratio"].sel(lag=float(4 * ms), method="nearest") for run in runs])
    step = exact(np.diff(ratios).min())
    note = (
        f"The ratios are {_numbers(ratios)}. R multiplies the update, so this is by construction."
    )
    return Finding(above(step, 0), step, note)


def _arms(runs: Runs) -> tuple[Runs, Runs, Runs, Runs]:
    """The whole rule, and the rule without suppression, without Γ and under shuffled rewards."""
    informed = having(runs, shuffled=False)
    suppressing = [run for run in informed if run.parameters.mu]
    return (
        [run for run in suppressing if run.parameters.gamma_for != "none"],
        having(informed, mu=0),
        having(suppressing, gamma_for="none"),
        having(runs, shuffled=True),
    )


def only_the_whole_rule_selects(runs: Runs) -> Finding:
    whole, *controls = (share_above(arm, "success") for arm in _arms(runs))
    note = "Successes: {}; with μ = 0, {}; with Γ = 0, {}; with shuffled rewards, {}.".format(
        *map(_count, _arms(runs))
    )
    if all(control.value > 0.5 for control in controls):
        return Finding(above(whole, _RELIABLE), whole, note).unless_control(True)
    verdict = all_of([above(whole, _RELIABLE), *(below(rate, _RARE) for rate in controls)])
    return Finding(verdict, whole, note)


def consistency_selects(runs: Runs) -> Finding:
    fooled = share_above(_arms(runs)[1], "distractor_response", 0.5)
    judged = only_the_whole_rule_selects(runs).requiring(above(fooled, 0.5))
    return judged.adding(f"With μ = 0, {fooled.value:.0%} of runs answer the distractor.")


def tells_order(runs: Runs) -> Finding:
    whole = _arms(runs)[0]
    target, reverse, lead = (
        metric(whole, name).mean() for name in ("target_response", "distractor_response", "lead")
    )
    return only_the_whole_rule_selects(runs).adding(
        f"The cell answers {target:.0%} of targets and {reverse:.0%} of their reverses. The "
        f"target's mean lead is {1e3 * lead:.0f} ms."
    )


def consistency_is_needed(runs: Runs) -> Finding:
    whole, _, without, _ = _arms(runs)
    by_mu = {mu: having(without, mu=mu) for mu in required_runs.SUPPRESSIONS}
    rates = {mu: share_above(own, "success") for mu, own in by_mu.items()}
    best = max(rates, key=lambda mu: rates[mu].value)
    verdict = all_of([above(share_above(whole, "success"), _RELIABLE), below(rates[best], _RARE)])
    without_gamma = (
        f"at best {_count(by_mu[best])}, at μ = {best:g}" if rates[best].value else "none"
    )
    return Finding(
        verdict, rates[best], f"Successes: {_count(whole)}; with Γ = 0, {without_gamma}."
    )


def _matches(runs: Runs, *probes: str) -> str:
    means = {probe: mean_of(runs, f"match_{probe}") for probe in probes}
    return f"Mean scores: {listed(means, '{key} {value:.2f}')}."


def _matches_anything(runs: Runs) -> bool:
    return bool(metric(runs, "match_distractor").mean() > _MATCH)


def detects_target_and_order(runs: Runs) -> Finding:
    others = "distractor", "reversed"
    target = metric(runs, "match_target")
    gaps = [statistics.mean(target - metric(runs, f"match_{other}")) for other in others]
    verdict = all_of(above(gap, 0.2) for gap in gaps)
    return Finding(verdict, min(gaps), _matches(runs, "target", *others))


def tolerates_timing(runs: Runs) -> Finding:
    varied = "jittered", "slower"
    scores = [mean_of(runs, f"match_{probe}") for probe in varied]
    verdict = all_of(above(score, _MATCH) for score in scores)
    finding = Finding(verdict, min(scores), _matches(runs, *varied, "distractor"))
    return finding.unless_control(_matches_anything(runs), _BLIND)


def ignores_absolute_time(runs: Runs) -> Finding:
    fixed = having(runs, onset_spread=0 * ms)
    spread = [run for run in runs if float(run.parameters.onset_spread)]
    score = mean_of(fixed, "match_late")
    return Finding(
        all_of([above(score, _MATCH), above(share_above(spread, "success"), _RELIABLE)]),
        score,
        f"Successes with a random onset: {_count(spread)}.",
    )


def bridges_delay(runs: Runs) -> Finding:
    immediate, *delayed = (np.abs(weight_change(run)).max() for run in runs)
    shares = np.array(delayed) / immediate
    least = exact(shares.min())
    return Finding(above(least, 0.1), least, f"The three shares are {_numbers(shares)}.")


def online_is_near_summed(runs: Runs) -> Finding:
    online, summed = map(weight_change, runs)
    error = exact(np.abs(online / summed - 1).max())
    return Finding(below(error, 0.01), error)


def loss_falls(runs: Runs) -> Finding:
    losses = (
        run.data["full_loss_by_epoch" if run.parameters.mu else "loss_by_epoch"] for run in runs
    )
    before, after = np.array([loss.values[[0, -1]] for loss in losses]).T
    worst = exact((after - before).max())
    return Finding(below(worst, 0), worst, f"From {_numbers(before)} to {_numbers(after)}.")


def _mazes(runs: Runs) -> tuple[Runs, Runs, Runs]:
    """The learner, and its controls with shuffled rewards and with both arms paid."""
    learner = having(runs, shuffled=False, both_arms=False)
    return learner, having(runs, shuffled=True), having(runs, both_arms=True)


def replays(runs: Runs, name: str = "reverse_replay") -> Finding:
    """With both arms paid, a habit may favour the goal's arm by chance, so replay is not rare."""
    rate, shuffled, paid = (share_above(group, name) for group in _mazes(runs))
    gain = statistics.difference(rate, paid)
    return Finding(
        all_of([above(rate, _RELIABLE), below(shuffled, _RARE), above(gain, 0, 0.1)]),
        rate,
        "Replay: {}; with shuffled rewards, {}; with both arms paid, {}.".format(
            *(_count(group, name) for group in _mazes(runs))
        ),
    )


def reward_yields_replay(runs: Runs) -> Finding:
    own, *controls = (
        statistics.mean(np.nan_to_num(metric(group, "goal_choices"))).within(0, 1)
        for group in _mazes(runs)
    )
    better = all_of(above(statistics.difference(own, one), 0, 0.1) for one in controls)
    note = (
        f"Goal choices: {own.value:.2f}, against {controls[0].value:.2f} and "
        f"{controls[1].value:.2f}. The network, the cue and the choice rule are this project's."
    )
    return replays(runs, "forward_replay").requiring(better).adding(note)


_FITTED = "working", "local"
_IN_WORDS = "stated in the thesis, with no experiment"
_TWO_INPUTS, _WINDOW = "in Saponati & Vinck's two_inputs", "in Saponati & Vinck's stdp_window"
_SELECTION = "in this project's selection"

CLAIMS = (
    Claim(
        "C1",
        "Predictive inputs grow and predicted ones shrink (thesis; Saponati & Vinck)",
        "the first input is potentiated, and the spike moves ahead of the second",
        f"{_TWO_INPUTS}, from each of three initial weights, w1 - 3 w2 ends above 0 and the "
        "first spike before 8 ms; the least margin is given",
        required_runs.three_starts,
        first_input_wins,
        "cited",
    ),
    Claim(
        "C2",
        "Anticipation survives noise (Saponati & Vinck)",
        "the cell comes to fire at the start of the sequence",
        "in Saponati & Vinck's sequence, the share of spikes within 20 ms of the onset is above "
        "0.25, and the first weight's lead over the largest other is above 0; the share is given",
        required_runs.sequences,
        anticipates_in_noise,
        "cited",
    ),
    Claim(
        "C3",
        "An STDP window emerges (Saponati & Vinck)",
        "potentiation for pre before post, and depression for the reverse",
        f"{_WINDOW}, at every lag and three tau_m, the weak weight grows if it is first and "
        "shrinks if it is second; the least relative change in that direction is given",
        required_runs.windows_by_leak,
        window_is_hebbian,
        "cited",
    ),
    Claim(
        "C4",
        "Reward enhances potentiation (thesis)",
        _IN_WORDS,
        f"{_WINDOW}, the ratio at 4 ms rises from R = 0 to 0.5 to 1; the smaller rise is given",
        required_runs.windows_by_reward,
        reward_enhances,
        "check",
    ),
    Claim(
        "C5",
        "Prediction alone learns distractors, and Γ suppresses them (thesis)",
        _IN_WORDS,
        f"{_SELECTION} of a rare target, the success rate is above {_RELIABLE} (27 of 30 seeds); "
        f"it is below {_RARE} (3 of 30) with shuffled rewards, with Γ = 0, and with μ = 0, "
        "where most runs answer the distractor",
        required_runs.rare_target_and_controls,
        consistency_selects,
        "ours",
        headline=True,
        fitted_in=_FITTED,
    ),
    Claim(
        "C6",
        "Γ detects the target and its order (thesis)",
        _IN_WORDS,
        f"{_SELECTION}, the target's score (Γ, weighted by eligibility) exceeds the distractor's "
        "and the reversed target's by 0.2; the smaller gap is given",
        required_runs.rare_target,
        detects_target_and_order,
        "ours",
        fitted_in=("working",),
    ),
    Claim(
        "C7",
        "ξ tolerates variation in timing (thesis)",
        _IN_WORDS,
        f"{_SELECTION}, the score is above {_MATCH} with a jitter of 3 ms, and with a spacing of "
        "5 ms for 4; the lower is given. The distractor's must not be",
        required_runs.rare_target,
        tolerates_timing,
        "ours",
        fitted_in=("working",),
    ),
    Claim(
        "C8",
        "ξ does not depend on absolute time (thesis)",
        _IN_WORDS,
        f"{_SELECTION}, a target 20 ms late scores above {_MATCH}, and the success rate is above "
        f"{_RELIABLE} when onsets vary by 30 ms; the score is given",
        required_runs.random_onsets,
        ignores_absolute_time,
        "ours",
        fitted_in=("local",),
    ),
    Claim(
        "C9",
        "The eligibility trace bridges a delayed reward (thesis)",
        _IN_WORDS,
        f"{_TWO_INPUTS}, a 20 ms reward at 20, 50 or 100 ms moves a weight by more than 0.1 of "
        "what one at 0 ms does; the least share is given",
        required_runs.delayed_rewards,
        bridges_delay,
        "ours",
    ),
    Claim(
        "C10",
        "The online update approximates the summed one (thesis)",
        _IN_WORDS,
        f"{_TWO_INPUTS}, each weight's change in the first epoch differs by a share below 0.01",
        required_runs.both_updates,
        online_is_near_summed,
        "ours",
    ),
    Claim(
        "C11",
        "Learning lowers the loss (thesis)",
        _IN_WORDS,
        f"{_TWO_INPUTS}, the change in a test's loss is below 0 from each of three initial "
        "weights, at μ = 0 and, with the loss's μ term, at 0.01; the largest is given",
        required_runs.three_starts_with_both_losses,
        loss_falls,
        "ours",
    ),
    Claim(
        "C12",
        "Reward yields replay and better choices (thesis, in prose; this project)",
        _IN_WORDS,
        f"in this project's t_maze, the rate of forward replay is above {_RELIABLE} (27 of 30 "
        f"seeds), below {_RARE} (3 of 30) with shuffled rewards, and lower with both arms paid; "
        "the goal is chosen more often than in either control; a gain under 0.1 counts as none",
        required_runs.maze_and_uninformed,
        reward_yields_replay,
        "ours",
        fitted_in=_FITTED,
    ),
    Claim(
        "C13",
        "Γ tells the target from its reverse on the same inputs (thesis)",
        _IN_WORDS,
        f"{_SELECTION} at a random onset, a run succeeds if the cell answers at least 18 of 20 "
        f"targets and at most 2 of 20 of the commoner reverse. The rate is above {_RELIABLE}, and "
        f"below {_RARE} with shuffled rewards, with Γ = 0 and with μ = 0",
        required_runs.reversed_distractor,
        tells_order,
        "ours",
        fitted_in=("local",),
    ),
    Claim(
        "C14",
        "The rule works layer by layer (thesis)",
        _IN_WORDS,
        f"{_SELECTION} through a hidden layer, the success rate is above {_RELIABLE}, and below "
        f"{_RARE} with shuffled rewards, with Γ = 0 and with μ = 0",
        required_runs.two_layers,
        only_the_whole_rule_selects,
        "ours",
    ),
    Claim(
        "C15",
        "The reward cell sets off replay (thesis, in prose; this project)",
        _IN_WORDS,
        "in this project's t_maze, with links back from the reward cell and its η at 0.0025, "
        f"stimulating it replays the route in reverse at a rate above {_RELIABLE}, below "
        f"{_RARE} with shuffled rewards, and lower with both arms paid",
        required_runs.replay_by_reward_cell,
        replays,
        "ours",
        fitted_in=_FITTED,
    ),
    Claim(
        "C16",
        "Suppression needs Γ to select the target (thesis)",
        _IN_WORDS,
        f"{_SELECTION} of a rare target, the success rate is above {_RELIABLE}, and with Γ = 0 "
        f"below {_RARE} at each of eight μ from 0.015 to 0.24; the highest of those is given",
        required_runs.rare_target_and_each_suppression,
        consistency_is_needed,
        "ours",
        fitted_in=_FITTED,
    ),
)
