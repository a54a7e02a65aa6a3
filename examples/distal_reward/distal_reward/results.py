"""The figure and the claim. Each lists the runs that it needs, and gets only those."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from rewardspikes.authoring import (
    PALETTE,
    Claim,
    Figure,
    Finding,
    Request,
    Run,
    Study,
    above,
    band,
    canvas,
    statistics,
    tables,
)


def needs(study: Study) -> list[Request]:
    return study.ask("reinforce", study.seeds(16))


def table(runs: Sequence[Run]) -> pd.DataFrame:
    rows = [
        {"synapse": name, "minutes": time / 60, "strength": strength}
        for run in runs
        if not run.failure
        for time, (chosen, *others) in zip(run.data.time.values, run.data.s.values.T, strict=True)
        for name, strength in (("rewarded", chosen), ("strongest other", max(others)))
    ]
    return tables.means(pd.DataFrame(rows), ["synapse", "minutes"], "strength")


def draw(table: pd.DataFrame) -> Any:
    figure, axes = canvas()
    for colour, (name, rows) in zip(PALETTE, table.groupby("synapse"), strict=False):
        band(axes, rows, "minutes", "strength", colour, label=name)
    axes.set(xlabel="Time (min)", ylabel="Strength s")
    axes.legend()
    return figure


def judge(runs: Sequence[Run]) -> Finding:
    share = statistics.proportion([not run.failure and run.metrics["lead"] > 0 for run in runs])
    return Finding(above(share, 0.5), share)


STRENGTHS = Figure(
    title="A late reward finds the synapse that earned it",
    caption="Lines are means over seeds, and bands their 95% intervals.",
    needs=needs,
    table=table,
    draw=draw,
)
CLAIMS = [
    Claim(
        id="R1",
        statement="The rewarded synapse becomes the strongest",
        paper="shown in Fig. 1",
        criterion="from a strength of 0, it ends above all others in more than half of the seeds",
        needs=needs,
        judge=judge,
        headline=True,
    )
]
