"""Tables 3 and 4, each above the paper's own."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import pandas as pd

from rewardspikes.analyses.spiking_q import required_runs, variance
from rewardspikes.analyses.spiking_q.measures import LEARNERS, final_scores
from rewardspikes.authoring import Figure, Run, canvas

_SIMULATED, _QUOTED = "Simulated", "Quoted from the paper"
_SMALL_P = "< 0.0001"


def _beside(simulated: Any, quoted: Any) -> pd.DataFrame:
    both = pd.concat({_SIMULATED: simulated, _QUOTED: quoted.assign(note="")}, names=["origin"])
    return both.reset_index("origin")


def _anova_table(runs: Sequence[Run]) -> pd.DataFrame:
    return _beside(variance.anova(final_scores(runs)), variance.QUOTED_ANOVA)


def _tukey_table(runs: Sequence[Run]) -> pd.DataFrame:
    return _beside(variance.tukey(final_scores(runs))[::-1], variance.QUOTED_TUKEY)


def _number(value: float, digits: int) -> str:
    return "" if math.isnan(value) else f"{value:z,.{digits}f}".replace("-", "−")


def _p(row: Any) -> str:
    if row.note:
        return "undefined"
    # The quoted tables leave p empty where the paper prints only this bound.
    return f"{row.p:.4f}" if row.p >= 1e-4 else _SMALL_P


def _anova_cells(row: Any) -> dict[str, str]:
    tested = row.source == variance.QUOTED_ANOVA["source"][0]
    return {
        "Source": row.source,
        "SS": _number(row.SS, 0),
        "df": str(row.df),
        "MS": _number(row.MS, 2 if row.MS < 1000 else 0),
        "F": (_number(row.F, 2) or "undefined") * tested,
        "p": _p(row) * tested,
    }


def _tukey_cells(row: Any) -> dict[str, str]:
    interval = f"{_number(row.low, 1)} to {_number(row.high, 1)}"
    return {
        "Comparison": f"tabular − {row.learner}",
        "Difference": _number(row.difference, 2),
        "95% interval": "undefined" if row.note else interval,
        "p": _p(row),
    }


def _draw(cells_of: Any, table: Any) -> Any:
    figure, panels = canvas(rows=2, size=(5.6, 0.45 + 0.11 * len(table)))
    for axes, (origin, rows) in zip(panels, table.groupby("origin", sort=False), strict=True):
        cells = [cells_of(row) for row in rows.itertuples()]
        grid = axes.table(
            [list(row.values()) for row in cells],
            colLabels=list(cells[0]),
            bbox=(0, 0, 1, 1),
            colWidths=[1.7, *[1] * (len(cells[0]) - 1)],
            colLoc="right",
            edges="open",
        )
        grid.auto_set_font_size(False)
        grid.set_fontsize(8.5)
        for (line, column), cell in grid.get_celld().items():
            cell.visible_edges = "open" if line else "horizontal"
            cell.set(linewidth=0.6)
            cell.set_text_props(ha="right" if column else "left")
        title = ". ".join(filter(None, [origin, rows["note"].iloc[0]]))
        axes.set_title(title, loc="left", fontsize="small")
        axes.set_axis_off()
    return figure


_RESPONSE = "A run's response is its mean score over episodes 81 to 100; the paper names none."
TABLE3 = Figure(
    "Table 3: one-way ANOVA over the five learners",
    _RESPONSE,
    partial(required_runs.for_figure, LEARNERS),
    _anova_table,
    partial(_draw, _anova_cells),
)
TABLE4 = Figure(
    "Table 4: Tukey's test of tabular Q-learning against each width",
    _RESPONSE,
    partial(required_runs.for_figure, LEARNERS),
    _tukey_table,
    partial(_draw, _tukey_cells),
)
