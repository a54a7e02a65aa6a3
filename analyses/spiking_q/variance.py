"""One-way ANOVA and Tukey's test (Tables 3 and 4), and how they vary between experiments."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from rewardspikes.analyses import statistics
from rewardspikes.analyses.statistics import Estimate

type Groups = Mapping[str, np.ndarray]

RUNS_PER_EXPERIMENT = 10
_EXPERIMENTS = 500

QUOTED_ANOVA = pd.DataFrame(
    {
        "source": ["Quantization level", "Error", "Total"],
        "SS": [160_810, 30_125, 190_940],
        "df": [4, 45, 49],
        "MS": [40_204, 669.45, np.nan],
        "F": [60.0544, np.nan, np.nan],
    }
)
QUOTED_TUKEY = pd.DataFrame(
    {
        "learner": ["5-bit", "4-bit", "3-bit", "2-bit"],
        "difference": [-0.0360, 0.2700, 5.7375, 143.1677],
        "low": [-32.9148, -32.6088, -27.1413, 110.2889],
        "high": [32.8428, 33.1488, 38.6163, 176.0465],
        "p": [1.0, 1.0, 0.9874, np.nan],  # the last is given as < 0.0001
    }
)


def why_untestable(groups: Groups) -> str:
    """Why the groups cannot be tested. Empty if there is variance within them."""
    if any(np.isnan(scores).any() for scores in groups.values()):
        return "No test is made, since runs failed."
    if min(map(len, groups.values())) < 2:
        return "No test is possible: it needs two runs of each learner."
    if not any(np.ptp(scores) for scores in groups.values()):
        return "No test is possible: all runs of each learner have the same score."
    return ""


def anova(groups: Groups) -> pd.DataFrame:
    """Table 3. If F and p do not exist, they are left empty and `note` says why."""
    finished = [scores[~np.isnan(scores)] for scores in groups.values()]
    samples, everything = [scores for scores in finished if len(scores)], np.concatenate(finished)
    between = sum(len(s) * (s.mean() - everything.mean()) ** 2 for s in samples)
    within = sum(((s - s.mean()) ** 2).sum() for s in samples if np.ptp(s))
    table = QUOTED_ANOVA.filter(["source"]).assign(
        SS=[between, within, between + within],
        df=np.clip(
            [len(samples) - 1, len(everything) - len(samples), len(everything) - 1], 0, None
        ),
    )
    table["MS"] = (table["SS"] / table["df"].where(table["df"] > 0))[:2]
    table = table.assign(F=np.nan, p=np.nan, note=why_untestable(groups))
    if not why_untestable(groups):
        table.loc[0, ["F", "p"]] = list(stats.f_oneway(*samples))
    return table


def tukey(groups: Groups) -> pd.DataFrame:
    """Table 4: the first group minus each other, with simultaneous 95% intervals."""
    (_, *names), samples = groups, list(groups.values())
    means = np.array([statistics.mean(sample).value for sample in samples])
    table = pd.DataFrame({"learner": names, "difference": means[0] - means[1:]})
    if note := why_untestable(groups):
        return table.assign(low=np.nan, high=np.nan, p=np.nan, note=note)
    result = stats.tukey_hsd(*samples)
    interval = result.confidence_interval()
    return table.assign(
        low=interval.low[0, 1:], high=interval.high[0, 1:], p=result.pvalue[0, 1:], note=""
    )


@cache
def tukey_critical(n_groups: int) -> float:
    """The studentized range at 5%, in an experiment of the paper's size."""
    return float(stats.studentized_range.ppf(0.95, n_groups, n_groups * (RUNS_PER_EXPERIMENT - 1)))


class Experiments(NamedTuple):
    """Experiments of the paper's size, many at once: SciPy takes a second for one Tukey test."""

    means: np.ndarray
    """The mean scores, by group and experiment."""
    error: np.ndarray
    """The mean square within groups."""

    @classmethod
    def of(cls, scores: np.ndarray) -> "Experiments":
        """Makes the experiments from scores by group, experiment and run."""
        return cls(scores.mean(axis=-1), scores.var(axis=-1, ddof=1).mean(axis=0))

    @property
    def F(self) -> np.ndarray:
        """The F statistic. It is 0 if all scores are equal, and huge if only the groups differ."""
        return RUNS_PER_EXPERIMENT * self.means.var(axis=0, ddof=1) / np.maximum(self.error, 1e-9)

    def effect_at(self, level: float) -> np.ndarray:
        return _critical_F(len(self.means), level) < self.F

    @property
    def half_width(self) -> np.ndarray:
        return tukey_critical(len(self.means)) * np.sqrt(self.error / RUNS_PER_EXPERIMENT)

    def differs_from_first(self, group: int) -> np.ndarray:
        return np.abs(self.means[0] - self.means[group]) > self.half_width + 1e-9


@cache
def _critical_F(n_groups: int, level: float) -> float:
    return float(stats.f.isf(level, n_groups - 1, n_groups * (RUNS_PER_EXPERIMENT - 1)))


def over_experiments(
    summary: Callable[[Experiments], float], samples: Sequence[np.ndarray]
) -> Estimate:
    """A summary of 500 experiments drawn from the runs, with its interval over those runs."""
    generator, size = np.random.default_rng(0), (_EXPERIMENTS, RUNS_PER_EXPERIMENT)
    picks = [generator.integers(len(sample), size=size) for sample in samples]

    def statistic(*groups: np.ndarray) -> float:
        return summary(Experiments.of(np.array([g[p] for g, p in zip(groups, picks, strict=True)])))

    return statistics.bootstrap(statistic, samples)
