"""Summaries over seeds, as the tidy tables that figures plot."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from rewardspikes.analyses import statistics
from rewardspikes.analyses.statistics import UNBOUNDED, Bounds


def means(table: Any, by: Sequence[str], measure: str, bounds: Bounds = UNBOUNDED) -> pd.DataFrame:
    """For each setting: `measure`'s mean, `low`, `high`, `sd` and `seeds`.

    A NaN is a failed seed. It is not counted in `seeds`, and its setting gets no interval.

    Args:
        table: A DataFrame with one row for each run.
        by: The columns that name a setting.
        measure: The column to summarise.
        bounds: The lowest and the highest possible value, within which the interval is kept.
    """
    rows = []
    for key, group in table.groupby(list(by), sort=False):
        values = group[measure]
        centre, low, high = statistics.mean(values).within(*bounds)
        summary = {
            measure: centre,
            "low": low,
            "high": high,
            "sd": values.std(),
            "seeds": values.count(),
        }
        rows.append(dict(zip(by, key, strict=True)) | summary)
    return pd.DataFrame(rows)


def rates(table: Any, by: Sequence[str], outcome: str = "success") -> pd.DataFrame:
    """For each setting: the `rate` of true outcomes, `low`, `high`, `successes` and `seeds`.

    Args:
        table: A DataFrame with one row for each run.
        by: The columns that name a setting.
        outcome: The column that says whether a run succeeded.
    """
    rows = []
    for key, group in table.groupby(list(by), sort=False):
        rate, low, high = statistics.proportion(group[outcome])
        counts = {"successes": int(group[outcome].sum()), "seeds": len(group)}
        rows.append(
            dict(zip(by, key, strict=True)) | {"rate": rate, "low": low, "high": high} | counts
        )
    return pd.DataFrame(rows)
