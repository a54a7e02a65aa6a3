"""Panels of learning curves, notes on what is missing from them, and tables as pictures."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from rewardspikes.analyses.statistics import UNBOUNDED
from rewardspikes.analyses.stochastic_release.measures import CART_POLE_STEPS, lacking
from rewardspikes.authoring import PALETTE, Run, canvas, tables
from rewardspikes.figures import plotting as marks

type Details = Callable[[Sequence[Run]], str]

BANDS = "Lines are means over seeds, and bands ± SD."
_COLUMNS = ("panel", "title", "curve", "x", "y", "sd", "low", "high", "seeds", "note")


def curve_rows(panel: str, title: str, table: Any, x: str, y: str) -> Any:
    """The mean of each `curve` of the table."""
    bounds = (0, 1)
    if y == "score":
        bounds = (0, CART_POLE_STEPS) if set(table["task"]) == {"CartPole"} else UNBOUNDED
    means = tables.means(table, ["curve", x], y, bounds).rename(columns={x: "x", y: "y"})
    if len(means) and "complete" in table:
        partial = table.loc[~table["complete"].astype(bool), "curve"]
        means.loc[means["curve"].isin(partial), ["low", "high"]] = float("nan")
    rows = means if len(means) else pd.DataFrame([{}])
    return rows.assign(panel=panel, title=title).reindex(columns=_COLUMNS)


def _missing(needed: Mapping[str, str]) -> list[str]:
    return [f"{what} needs: {cmd}" for what, name in needed.items() if (cmd := lacking(name))]


def missing_rows(panel: str, needed: Mapping[str, str]) -> Any:
    """A note for each curve whose extra or data set is not there."""
    return pd.DataFrame({"panel": panel, "note": _missing(needed)})


def with_missing(details: Details, needed: Mapping[str, str]) -> Details:
    """Says below the figure what it lacks, where that hides no curve."""
    return lambda runs: "; ".join([details(runs), *_missing(needed)])


def panels_with_curves(table: Any, letters: str, **layout: Any) -> tuple[Any, dict[str, Any]]:
    """The figure, and the axes by their letters. A panel that has nothing to show is left out."""
    drawn = set(table.loc[table["curve"].notna(), "panel"])
    shown = [letter for letter in letters if letter in drawn] or [letters[0]]
    figure, axes = canvas(len(shown), **layout)
    return figure, dict(zip(shown, np.ravel(axes), strict=True))


def joined(*parts: Any) -> Any:
    return pd.concat([part for part in parts if len(part)], ignore_index=True)


def draw_curves(
    axes: Any, table: Any, panel: str, colours: Mapping[Any, Any] | None = None, **labels: Any
) -> None:
    """Backpropagation's curves are dashed. The legend goes below, where it hides nothing."""
    rows = table[table["panel"] == panel]
    for number, (curve, own) in enumerate(rows.groupby("curve", sort=False)):
        spread = marks.within_sd(own, "y")
        colour = (colours or {}).get(curve, PALETTE[number])
        marker = "o" if len(own) < 4 else ""
        style = {"linestyle": "--" if "backprop" in curve else "-", "marker": marker}
        marks.band(axes, spread, "x", "y", colour, label=curve, **style)
    title = textwrap.fill(f"{panel}  {rows['title'].dropna().iloc[0]}", 44)
    axes.set_title(title, loc="left")
    axes.set(**labels)
    if axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    if rows["curve"].notna().any():
        axes.legend(
            loc="upper left", bbox_to_anchor=(0, -0.24), ncols=2, fontsize="small", borderaxespad=0
        )
    else:
        axes.set(xticks=[], yticks=[])


def draw_table(header: Sequence[str], cells: Sequence[Sequence[str]], width: float) -> Any:
    figure, axes = canvas(size=(width, 0.5 + 0.24 * (len(cells) + 1)))
    axes.axis("off")
    drawn = axes.table(cells, colLabels=header, cellLoc="left", colLoc="left", bbox=(0, 0, 1, 1))
    drawn.auto_set_font_size(False)
    drawn.set_fontsize(7.5)
    drawn.auto_set_column_width(range(len(header)))
    for (row, _), cell in drawn.get_celld().items():
        cell.visible_edges, cell.PAD = "B" if row in (0, len(cells)) else "", 0.02
        cell.set_linewidth(0.6)
    return figure
