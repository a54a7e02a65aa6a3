"""One figure under several readings, in one picture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd

from rewardspikes.execution.study import Study
from rewardspikes.figures.files import OutputFormat, literal
from rewardspikes.figures.render import Rendered, Tabulated, find_figure, save, tabulate
from rewardspikes.figures.style import drawn_into, house_style
from rewardspikes.foundation.hashing import digest


def render_side_by_side(
    studies: Sequence[Study], name: str, output_format: OutputFormat
) -> Rendered:
    """The studies differ in their readings alone."""
    first, figure = studies[0], find_figure(studies[0], name)
    sides = [tabulate(study, figure, study.gather([figure.needs])[0]) for study in studies]
    names = [study.reading_name for study in studies]
    table = pd.concat([side.table.assign(side=n) for side, n in zip(sides, names, strict=True)])
    stamp = " ".join(f"{name}: {side.stamp}" for name, side in zip(names, sides, strict=True))
    provenance = max((side.provenance for side in sides), key=lambda one: one.stale)
    failed, runs = np.sum([(side.provenance.failed, side.provenance.runs) for side in sides], 0)
    provenance = replace(provenance, failed=int(failed), runs=int(runs))
    stem = "-".join([name, "+".join(names) + first.tag.removeprefix(first.reading_name)])
    stem = stem if len(stem) < 150 else f"{name}-{digest(stem)[:12]}"
    command = first.command("figures", f"{first.model.name}.{name}", beside=studies[1:])
    record = {
        "name": name,
        "reading": " and ".join(study.label for study in studies),
        "variant": "; ".join(dict.fromkeys(study.variant for study in studies if study.variant)),
        "command": command,
    }
    with house_style():
        picture = matplotlib.figure.Figure(layout="constrained")
        width, height = draw_side_by_side(picture, studies, sides)
        picture.set_size_inches(width * len(studies), height + 0.25)
        shown = Tabulated(table, provenance, stamp, [], figure.draw)
        files = save(first, figure, picture, shown, stem, output_format, record)
    return Rendered(name, figure, provenance, files)


def draw_side_by_side(
    picture: Any, studies: Sequence[Study], sides: Sequence[Tabulated]
) -> tuple[float, float]:
    """Draws each side, and returns the width and height that a side needs, in inches."""
    parts, sizes = picture.subfigures(1, len(studies), squeeze=False)[0], []
    for part, study, side in zip(parts, studies, sides, strict=True):
        sizes.append(drawn_into(part, side.draw, side.table))
        part.suptitle(literal(study.label), fontsize="medium", fontstyle="italic")
    if len({len(part.axes) for part in parts}) == 1:
        for alike in zip(*(part.axes for part in parts), strict=True):
            _share_limits(alike)
    return max(width for width, _ in sizes), max(height for _, height in sizes)


def _share_limits(alike: Sequence[Any]) -> None:
    """Gives the panels one y range. Otherwise a small effect would look like a large one."""
    free = all(axes.name == "rectilinear" and axes.get_autoscaley_on() for axes in alike)
    if free and all(axes.lines and not axes.yaxis_inverted() for axes in alike):
        lows, highs = zip(*(axes.get_ylim() for axes in alike), strict=True)
        for axes in alike:
            axes.set_ylim(min(lows), max(highs))
