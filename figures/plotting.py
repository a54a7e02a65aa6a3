"""The marks that several figures use. They draw tables from `analyses.tables`."""

from typing import Any

import numpy as np
import seaborn as sns

from rewardspikes.figures.style import GREY, PALETTE


def within_sd(table: Any, y: str, bounds: tuple[float, float] = (-np.inf, np.inf)) -> Any:
    """The table with `low` and `high` one SD from `y`, in place of the interval."""
    low, high = table[y] - table["sd"], table[y] + table["sd"]
    return table.assign(low=low.clip(*bounds), high=high.clip(*bounds))


def band(axes: Any, table: Any, x: str, y: str, color: Any = PALETTE[0], **line: Any) -> None:
    """Draws a line with a shaded interval.

    Args:
        axes: The Matplotlib axes.
        table: A DataFrame with the columns `x` and `y`, and the interval as `low` and `high`.
        x: The name of the column for the horizontal axis.
        y: The name of the column for the vertical axis.
        color: The colour of the line and the shading.
        **line: Passed to seaborn's `lineplot`, such as `label`.
    """
    axes.fill_between(table[x], table["low"], table["high"], color=color, alpha=0.18, linewidth=0)
    sns.lineplot(table, x=x, y=y, color=color, errorbar=None, legend=False, ax=axes, **line)


def whiskers(axes: Any, table: Any, x: str, y: str, color: Any = PALETTE[0], **line: Any) -> None:
    """Joined points, with bars from `low` to `high`."""
    reach = np.clip([table[y] - table["low"], table["high"] - table[y]], 0, None)
    axes.errorbar(table[x], table[y], reach, fmt="none", color=color, capsize=2.5, linewidth=1)
    line.setdefault("marker", "o")
    sns.lineplot(table, x=x, y=y, color=color, errorbar=None, legend=False, ax=axes, **line)


def level(axes: Any, y: float, label: str) -> None:
    """A dashed line for comparison, named in the margin so that it hides no data."""
    axes.axhline(y, color=GREY, linestyle="--", linewidth=0.8, zorder=1)
    axes.annotate(
        label,
        (1, y),
        xycoords=("axes fraction", "data"),
        xytext=(3, 0),
        textcoords="offset points",
        color=GREY,
        fontsize="small",
        va="center",
    )


def rate_map(axes: Any, table: Any, x: str, y: str, label: str = "Success rate") -> None:
    """Each cell's rate as a colour and, while they fit, its count and interval as text."""
    cells = table.assign(
        text=[f"{r.successes}/{r.seeds}\n{r.low:.2f}–{r.high:.2f}" for r in table.itertuples()]
    )
    rate, text = (cells.pivot(index=y, columns=x, values=name) for name in ("rate", "text"))
    sns.heatmap(
        rate,
        vmin=0,
        vmax=1,
        cmap="cividis",
        annot=text,
        fmt="",
        annot_kws={"fontsize": 6.5},
        linewidths=1,
        xticklabels=True,
        yticklabels=True,
        cbar_kws={"label": label},
        ax=axes,
    )
    axes.invert_yaxis()
    axes.tick_params(length=0, labelrotation=0)
