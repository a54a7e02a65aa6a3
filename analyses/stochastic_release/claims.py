"""The claims of the stochastic-release paper.

A value that the paper reached with far more samples is neither refuted nor confirmed with fewer, so
below the paper's population it is inconclusive. Comparisons are judged at any population, but
those of classifiers only on the paper's images.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from rewardspikes.analyses import statistics
from rewardspikes.analyses.claims import Claim, Finding, above, all_of, below, between
from rewardspikes.analyses.runs import Runs, having, listed
from rewardspikes.analyses.statistics import UNBOUNDED, UNKNOWN, Estimate
from rewardspikes.analyses.stochastic_release import required_runs
from rewardspikes.analyses.stochastic_release.measures import (
    BACKPROP,
    CART_POLE_STEPS,
    COUNTED_STEPS,
    ES,
    PPO,
    RESERVOIR,
    RSRP,
    RSTDP,
    SOLVED,
    by_layer,
    crossing,
    curves,
    lacking,
    outcomes,
)
from rewardspikes.execution.study import Needs

type Judge = Callable[[Runs], Finding]

_CLOSE, _DOZEN = 0.02, 12
_PAPER_SAMPLES = 8000
"""The smallest population in any of the paper's main results."""
_PAPER_ITERATIONS, _PAPER_PPO_STEPS = 100, 200_000
"""The paper's lengths of training on CartPole."""
_UNTESTED = Finding("inconclusive", note="It is not tested at scale.")
_UPRIGHT = 5000
"""What Gymnasium's Humanoid pays for staying up through a whole episode."""


def _values(runs: Runs, measure: str, **settings: Any) -> np.ndarray:
    table = outcomes(runs)
    for name, value in settings.items():
        table = table[table[name] == value]
    return table[measure].to_numpy(float)


def _mean(runs: Runs, measure: str = "accuracy", **settings: Any) -> Estimate:
    """The mean of a measure that lies between 0 and 1, with its interval."""
    return statistics.mean(_values(runs, measure, **{"method": RSRP, **settings})).within(0, 1)


def _return(runs: Runs, task: str = "CartPole", **settings: Any) -> Estimate:
    scores = _values(runs, "score", task=task, **{"method": RSRP, **settings})
    bounds = (0, CART_POLE_STEPS) if task == "CartPole" else UNBOUNDED
    return statistics.mean(scores).within(*bounds)


def _gap(runs: Runs, name: str, first: Any, second: Any) -> Estimate:
    return statistics.difference(_mean(runs, **{name: first}), _mean(runs, **{name: second}))


def _accuracies(runs: Runs, name: str) -> str:
    levels = outcomes(runs).query("method == @RSRP")[name].unique()
    means = {level: _mean(runs, **{name: level}) for level in levels}
    return f"Accuracy by {name}: {listed(means, '{key} {value:.3f}')}."


def _small(runs: Runs) -> bool:
    return any(getattr(run.parameters, "samples", np.inf) < _PAPER_SAMPLES for run in runs)


def _at_scale(runs: Runs) -> Finding | None:
    return _UNTESTED if _small(runs) else None


def _trained_as_long(runs: Runs) -> Finding | None:
    """Any method stays low if it is stopped early, and PPO is said to fall back late."""
    table = outcomes(runs)
    ppo = table["method"] == PPO
    steps = table.reindex(columns=["steps"])["steps"]
    short = (table["iterations"] < _PAPER_ITERATIONS).where(~ppo, steps < _PAPER_PPO_STEPS)
    return _UNTESTED if short.any() else None


def _needing(*names: str) -> Callable[[Runs], str]:
    def missing(runs: Runs) -> str:
        commands = [f"`{command}`" for command in map(lacking, names) if command]
        return f"It needs {' and '.join(commands)}." if commands else ""

    return missing


def _on_images(name: str, runs: Runs) -> Finding | None:
    """No verdict rests on other images than the paper's, but the note reports their result."""
    table = outcomes([run for run in runs if hasattr(run.parameters, "dataset")])
    if (table["dataset"] == name).all() and table["genuine"].all():
        return None
    note = f"It needs `rewardspikes data get {name}`, and ran on {table['task'][0]}."
    return Finding("not run", note=note)


def _on_mnist(runs: Runs) -> Finding | None:
    return _on_images("mnist", runs)


def _on_mnist_at_scale(runs: Runs) -> Finding | None:
    return _on_mnist(runs) or _at_scale(runs)


def _with_population(judge: Judge, runs: Runs) -> Finding:
    sizes = {
        (p.samples, p.iterations) for p in (r.parameters for r in runs) if hasattr(p, "samples")
    }
    samples, iterations = max(sizes)
    note = f"It is judged at N = {samples:,} for {iterations:,} iterations, far below the paper's."
    return judge(runs).adding(note * _small(runs))


def _steps_taken(runs: Runs) -> str:
    if not any(run.parameters.stop_at for run in runs):
        return ""
    steps = outcomes(runs)["steps"]
    taken = f"{steps.min():,.0f} to {steps.max():,.0f} steps"
    return f"Training stopped once solved or at its limit, after {taken}."


def solves_cart_pole(method: str, runs: Runs) -> Finding:
    scores = _values(runs, "score", method=method)
    solved = int((scores >= SOLVED).sum())
    verdict = "reproduced" if solved == len(runs) else "not reproduced"
    note = f"{solved} of {len(runs)} seeds end solved."
    return Finding(verdict, _return(runs, method=method), note).adding(_steps_taken(runs))


def _share(runs: Runs, method: str, of: str) -> Estimate:
    groups = [_values(runs, "score", method=name) for name in (method, of)]
    return statistics.bootstrap(lambda own, other: own.mean() / other.mean(), groups)


def keeps_up(method: str, least: float, runs: Runs) -> Finding:
    share = _share(runs, method, RSRP)
    return Finding(above(share, least), share)


def beats_ppo(task: str, runs: Runs) -> Finding:
    own, ppo = (_values(runs, "score", method=name) for name in (RSRP, PPO))
    lead = statistics.difference(_return(runs, task), _return(runs, task, method=PPO))
    spread = statistics.bootstrap(lambda a, b: a.std(ddof=1) - b.std(ddof=1), [own, ppo])
    ends = (
        f"{x.mean():,.0f}" + (f" ± {x.std(ddof=1):,.0f}" if len(x) > 1 else "") for x in (own, ppo)
    )
    note = "RSRP ends at {}, and PPO at {}.".format(*ends)
    return Finding(all_of([above(lead, -1e-9), below(spread, 0)]), lead, note)


def ends_above_ppo(runs: Runs) -> Finding:
    samples = _values(runs, "samples", method=RSRP)[0]
    return beats_ppo("CartPole", runs).adding(f"RSRP has N = {samples:,.0f}.")


def stdp_stays_low(runs: Runs) -> Finding:
    score = _return(runs, method=RSTDP)
    note = "This is a stand-in on our network, so it says little about the paper's own R-STDP."
    return Finding(below(score, 300), score, note).adding(_steps_taken(runs))


def humanoid_learns(runs: Runs) -> Finding:
    score = _return(runs, "Humanoid")
    note = "Gymnasium's returns are not those of the paper's Brax."
    return Finding(above(score, _UPRIGHT), score, note)


def trades_steps(runs: Runs) -> Finding:
    def done(experiment: str) -> tuple[Any, int, float]:
        """The parameters, the iterations that were made and the steps, of the first seed."""
        run = next(run for run in runs if run.request.experiment == experiment)
        return run.parameters, run.data.sizes["iteration"], run.metrics["steps"]

    (rsrp, iterations, steps), (ppo, rounds, ppo_steps) = done("control"), done("ppo")
    updates = rounds * ppo.updates / iterations
    counted, true = iterations * rsrp.samples * COUNTED_STEPS / ppo_steps, steps / ppo_steps
    holds = abs(counted / 8 - 1) <= 0.25 and abs(updates / 550 - 1) <= 0.25
    return Finding(
        "reproduced" if holds else "not reproduced",
        UNKNOWN._replace(value=counted),
        f"PPO makes {updates:.3g} times the updates. By true steps the ratio is {true:.3g}.",
    )


def nears_backprop(runs: Runs) -> Finding:
    accuracy, gap = _mean(runs), _gap(runs, "method", BACKPROP, RSRP)
    verdict = all_of([above(accuracy, 0.95), below(gap, _CLOSE)])
    return Finding(verdict, accuracy, f"Backpropagation is ahead by {gap.value:.3f}.")


def has_parity(runs: Runs) -> Finding:
    control = [run for run in runs if run.parameters.takes_env]
    images = [run for run in runs if not run.parameters.takes_env]
    share, gap = _share(control, RSRP, PPO), _gap(images, "method", BACKPROP, RSRP)
    own, ppo = (_values(control, "steps", method=name).mean() for name in (RSRP, PPO))
    note = f"RSRP reaches {share.value:.2f} of PPO's return, with {own / ppo:.3g} times its steps."
    return Finding(all_of([below(gap, _CLOSE), above(share, 0.9)]), gap, note)


def is_better(name: str, better: Any, worse: Any, runs: Runs) -> Finding:
    gap = _gap(runs, name, better, worse)
    return Finding(above(gap, 0, 0.005), gap, _accuracies(runs, name))


def trails_on_cifar(runs: Runs) -> Finding:
    shallow, deep = (_mean(runs, hidden=hidden) for hidden in ("128", "128-64"))
    behind = statistics.difference(_mean(runs, method=BACKPROP, hidden="128"), shallow)
    depth = statistics.difference(deep, shallow)
    compared = all_of([above(behind, 0), below(depth, _CLOSE)])
    note = f"Backpropagation is ahead by {behind.value:.3f}; depth adds {depth.value:.3f}."
    if not _small(runs):
        return Finding(all_of([above(shallow, 0.45), compared]), shallow, note)
    note += f" That half of the claim is {compared}; the level is not tested at scale."
    return Finding(all_of(["inconclusive", compared]), shallow, note)


def rewards_compare(runs: Runs) -> Finding:
    table, gap = curves(runs), _gap(runs, "reward", "accuracy", "entropy")

    def first_pass(reward: str) -> Estimate:
        """A run that never gets there counts as one test late."""
        own = table[table["reward"] == reward]
        late = own["iteration"].max() + runs[0].parameters.test_every
        passes = [
            crossing(run["iteration"], run["accuracy"], 0.8) for _, run in own.groupby("seed")
        ]
        return statistics.mean([late if first is None else first for first in passes])

    firsts = {reward: first_pass(reward) for reward in ("soft", "accuracy", "entropy")}
    leads = [
        statistics.difference(firsts[other], firsts["soft"]) for other in ("accuracy", "entropy")
    ]
    verdict = all_of([between(gap, -_CLOSE, _CLOSE), *(above(lead, 0) for lead in leads)])
    times = listed(firsts, "{key} {value:.0f}")
    return Finding(verdict, gap, f"{_accuracies(runs, 'reward')} Iterations to 0.8: {times}.")


def product_decides(runs: Runs) -> Finding:
    sizes = sorted({run.parameters.samples for run in runs})
    groups = [_values(runs, "accuracy", samples=n) for n in sizes if n >= _DOZEN]
    spread = statistics.range_of_means(groups)
    verdict = all_of([below(spread, 0.05), above(_gap(runs, "samples", _DOZEN, 2), 0.05)])
    return Finding(verdict, spread, _accuracies(runs, "samples"))


def entropy_falls(runs: Runs) -> Finding:
    table = by_layer(runs, "entropy")
    last = table[table["iteration"] == table["iteration"].max()]
    final = last.pivot(index=["shuffled", "seed"], columns="layer", values="entropy")
    learnt, noise = final.xs(False), final.xs(True)
    rises = []
    for _, rows in table[~table["shuffled"]].groupby("seed"):
        wide = rows.pivot(index="iteration", columns="layer", values="entropy")
        rises.append(wide[wide.index % 100 == 0].diff().max(axis=None))
    gap = statistics.mean(learnt[1] - learnt[2])
    finding = Finding(
        all_of([above(gap, 0), below(statistics.mean(rises), 0.005)]),
        gap,
        f"The layers end at {learnt[1].mean():.2f} and {learnt[2].mean():.2f} bits; with shuffled "
        f"rewards, which teach nothing, at {noise[1].mean():.2f} and {noise[2].mean():.2f}.",
    )
    by_noise = statistics.mean(noise[1] - noise[2])
    return finding.unless_control(above(statistics.difference(gap, by_noise), 0) != "reproduced")


def stays_symmetric(runs: Runs) -> Finding:
    def judged(shuffled: bool) -> Finding:
        mean = _mean(runs, "mean_release", shuffled=shuffled)
        last = (run.data["histogram_by_iteration"][-1] for run in having(runs, shuffled=shuffled))
        outer = statistics.mean(
            [float(h[:, [0, 1, -2, -1]].sum("release_probability").min()) for h in last]
        )
        verdict = all_of([between(mean, 0.5 - _CLOSE, 0.5 + _CLOSE), above(outer, 0.5)])
        return Finding(verdict, mean, f"In each layer, at least {outer.value:.0%} end near 0 or 1.")

    return judged(False).unless_control(judged(True).verdict == "reproduced")


def ranks_are_best(runs: Runs) -> Finding:
    order = "rank", "history", "raw"
    images = [run for run in runs if run.request.experiment == "classify"]
    gaps = [_gap(images, "transform", *pair) for pair in pairwise(order)]
    returns = {name: _return(runs, transform=name) for name in order}
    lead = statistics.difference(returns["rank"], returns["raw"])
    return Finding(
        all_of([*(above(gap, 0, 0.005) for gap in gaps), above(lead, 0, 25)]),
        gaps[0],
        f"{_accuracies(images, 'transform')} On CartPole: {listed(returns, '{key} {value:.0f}')}.",
    )


def mirror_restores(runs: Runs) -> Finding:
    loss, mirror = _gap(runs, "form", "signed", "ei"), _gap(runs, "form", "mirror", "signed")
    signed, mirrored = (_mean(runs, method=BACKPROP, form=form) for form in ("signed", "mirror"))
    left = statistics.difference(signed, mirrored)
    return Finding(
        all_of(above(gap, 0, 0.005) for gap in (loss, mirror, left)),
        mirror,
        f"{_accuracies(runs, 'form')} Backpropagation: signed {signed.value:.3f}, mirror "
        f"{mirrored.value:.3f}.",
    )


def optimisers_add_nothing(runs: Runs) -> Finding:
    plain = _mean(runs, optimiser="sgd", decay=0)
    others = {name: _mean(runs, optimiser=name) for name in ("momentum", "adam")}
    others["decay"] = _mean(runs, decay=required_runs.DECAY)
    gaps = {name: statistics.difference(other, plain) for name, other in others.items()}
    return Finding(
        all_of(between(gap, -_CLOSE, _CLOSE) for gap in gaps.values()),
        max(gaps.values(), key=lambda gap: abs(gap.value)),
        f"Against SGD: {listed(gaps, '{key} {value:+.3f}')}.",
    )


def _control(*methods: str, grid: str = "cart_pole") -> Needs:
    return partial(required_runs.controllers, methods=methods, tasks=(grid,))


def _images(which: Callable[..., Any], **options: Any) -> Needs:
    return lambda study: which(required_runs.Classifiers(study, for_claims=True), **options)


_Runs = required_runs.Classifiers
_FULL = "at the paper's population,"
_ALL_SOLVE = f"{_FULL} every seed's final score is at least {SOLVED}"
_LEADS = "RSRP's mean minus PPO's is at least 0, and its SD is lower"
CLAIMS = (
    Claim(
        "parity",
        "RSRP matches PPO on CartPole, and nears backpropagation on MNIST",
        "500 against 440; 0.96 against 0.972",
        f"{_FULL} RSRP reaches over 0.9 of PPO's return, and backpropagation's lead, which is "
        "given, is below 0.02",
        lambda study: _control("ppo", "control")(study) + _images(_Runs.mlp)(study),
        has_parity,
        missing=_needing("baselines"),
        limit=_on_mnist_at_scale,
        headline=True,
        fitted_in=("printed", "working"),
    ),
    Claim(
        "cartpole",
        "RSRP solves CartPole",
        "500 ± 0",
        _ALL_SOLVE,
        _control("control"),
        partial(solves_cart_pole, RSRP),
        limit=_at_scale,
    ),
    Claim(
        "reservoir",
        "A frozen recurrent layer solves CartPole too",
        "500 ± 0",
        _ALL_SOLVE,
        _control("reservoir"),
        partial(solves_cart_pole, RESERVOIR),
        limit=_at_scale,
    ),
    Claim(
        "es",
        "Evolution strategies solve CartPole too",
        "500 ± 0",
        _ALL_SOLVE,
        _control("es"),
        partial(solves_cart_pole, ES),
        limit=_at_scale,
    ),
    Claim(
        "ppo",
        "On CartPole RSRP ends higher and steadier than PPO",
        "500 ± 0 against 440 ± 119",
        f"after as many updates as in the paper, {_LEADS}",
        _control("ppo", "control", grid="unstopped"),
        ends_above_ppo,
        missing=_needing("baselines"),
        limit=_trained_as_long,
    ),
    Claim(
        "rstdp",
        "R-STDP does not solve CartPole",
        "109 ± 46, always below 300",
        "the stand-in's final score is below 300",
        _control("rstdp"),
        stdp_stays_low,
        limit=_trained_as_long,
    ),
    Claim(
        "humanoid",
        "RSRP learns to control Humanoid",
        "14,034 ± 360, in Brax",
        f"{_FULL} the final score is above 5,000, which staying up for a whole episode earns",
        _control("control", grid="humanoid"),
        humanoid_learns,
        missing=_needing("mujoco"),
        limit=_at_scale,
    ),
    Claim(
        "humanoid_ppo",
        "On Humanoid RSRP ends higher and steadier than PPO",
        "14,034 ± 360 against 12,725 ± 1,852",
        f"{_FULL} {_LEADS}",
        _control("control", "ppo", grid="humanoid"),
        partial(beats_ppo, "Humanoid"),
        missing=_needing("mujoco", "baselines"),
        limit=_at_scale,
    ),
    Claim(
        "humanoid_reservoir",
        "On Humanoid a frozen recurrent layer does nearly as well",
        "97%",
        f"{_FULL} its return is above 0.9 of RSRP's",
        _control("control", "reservoir", grid="humanoid"),
        partial(keeps_up, RESERVOIR, 0.9),
        missing=_needing("mujoco"),
        limit=_at_scale,
    ),
    Claim(
        "humanoid_es",
        "On Humanoid evolution strategies come near RSRP",
        "88%",
        f"{_FULL} their return is above 0.8 of RSRP's",
        _control("control", "es", grid="humanoid"),
        partial(keeps_up, ES, 0.8),
        missing=_needing("mujoco"),
        limit=_at_scale,
    ),
    Claim(
        "efficiency",
        "On Humanoid RSRP takes more steps than PPO, but fewer updates",
        "8 times the steps, 550 times fewer updates",
        "both ratios are within 25%, with 1,000 steps counted for an episode; the first is given",
        _control("control", "ppo", grid="humanoid"),
        trades_steps,
        missing=_needing("mujoco", "baselines"),
        limit=_at_scale,
    ),
    Claim(
        "mnist",
        "RSRP nears backpropagation on MNIST",
        "0.96; backpropagation 0.972; STDP 0.85",
        "the accuracy is above 0.95, and less than 0.02 below backpropagation's",
        _images(_Runs.mlp),
        nears_backprop,
        missing=_needing("baselines"),
        limit=_on_mnist_at_scale,
        fitted_in=("printed", "working"),
    ),
    Claim(
        "wide",
        "1,000 hidden units do better than 64",
        "0.978 against 0.96",
        "the difference in accuracy, at equal N, is above 0; under 0.005 counts as none",
        _images(_Runs.widths),
        partial(_with_population, partial(is_better, "hidden", "1000", "64")),
        limit=_on_mnist,
    ),
    Claim(
        "cnn",
        "The CNN does better than the MLP",
        "0.98 against 0.96; backpropagation 0.988",
        "the difference in accuracy, at equal N, is above 0; under 0.005 counts as none",
        _images(_Runs.cnn_beside_mlp),
        partial(_with_population, partial(is_better, "network", "cnn", "mlp")),
        limit=_on_mnist,
    ),
    Claim(
        "cifar",
        "On CIFAR-10 RSRP trails backpropagation, and depth does not help",
        "0.48; backpropagation 0.51 to 0.54",
        "the accuracy is above 0.45 and below backpropagation's; a second layer adds under 0.02",
        _images(_Runs.cifar),
        partial(_with_population, trails_on_cifar),
        missing=_needing("cifar10", "baselines"),
        limit=partial(_on_images, "cifar10"),
    ),
    Claim(
        "rewards",
        "Accuracy is as good a reward as cross-entropy, and soft recall is faster",
        "shown in Fig. 6A",
        "accuracy's result minus cross-entropy's is within 0.02, and soft recall reaches 0.8 first",
        _images(_Runs.rewards),
        partial(_with_population, rewards_compare),
        limit=_on_mnist,
    ),
    Claim(
        "product",
        "Samples times batch size sets the accuracy",
        "two samples are poor; 12 suffice",
        "at one N·B, the range of accuracies for N ≥ 12 is below 0.05, and N = 2 is 0.05 below 12",
        _images(_Runs.sizes, product_only=True),
        product_decides,
        limit=_on_mnist,
    ),
    Claim(
        "entropy",
        "Entropy falls steadily, and less in the first layer",
        "shown in Fig. 8",
        "the first layer's final entropy minus the second's is above 0, and neither rises by "
        "0.005 bits in 100 iterations. The difference must exceed that with shuffled rewards",
        _images(_Runs.entropies),
        entropy_falls,
        limit=_on_mnist,
    ),
    Claim(
        "symmetry",
        "Release probabilities go to 0 or 1, and their mean stays",
        "mean 0.5",
        "the mean is within 0.02 of 0.5, and most of each layer ends within 0.1 of 0 or 1. With "
        "shuffled rewards this must not hold",
        _images(_Runs.entropies),
        stays_symmetric,
        limit=_on_mnist,
    ),
    Claim(
        "transform",
        "Ranks beat a reward history, which beats raw rewards",
        "shown in Fig. 9",
        "on MNIST both differences are above 0, each at its fitted rate (under 0.005 counts as "
        "none), and the first is given; on CartPole ranks beat raw rewards (under 25 is none)",
        _images(_Runs.transforms_of_both),
        ranks_are_best,
        limit=_on_mnist,
    ),
    Claim(
        "balance",
        "Excitatory and inhibitory units cost accuracy, which mirroring restores",
        "mirrored input slightly above the signed network; backpropagation does not recover",
        "RSRP's ei is below signed, and mirror minus signed, which is given, is above 0; "
        "backpropagation's mirror stays below its signed. Under 0.005 counts as none",
        _images(_Runs.forms),
        mirror_restores,
        missing=_needing("baselines"),
        limit=_on_mnist,
    ),
    Claim(
        "optimiser",
        "Momentum, Adam and weight decay add nothing",
        "no significant difference",
        "each is within 0.02 of SGD, at fitted rates; the largest difference is given",
        _images(_Runs.optimisers),
        optimisers_add_nothing,
        limit=_on_mnist,
    ),
    Claim(
        "seung",
        "The natural gradient does better than Seung's hedonistic rule",
        "argued, with no experiment",
        "the difference in accuracy, at fitted rates, is above 0; under 0.005 counts as none",
        _images(_Runs.rules),
        partial(is_better, "rule", "rsrp", "hedonistic"),
        "ours",
        limit=_on_mnist,
    ),
)
