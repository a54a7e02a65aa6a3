"""Figs 4, 6, 8, 11 and 14 of the dynamic-synapse paper, and a bifurcation diagram of our own."""

from collections.abc import Sequence
from itertools import pairwise
from string import ascii_lowercase
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.ticker import MaxNLocator, NullFormatter, ScalarFormatter

from ..analyses.dynamic_synapse import measures, required_runs
from ..experiments.store.runs import Run
from . import plotting as marks
from .render import Figure
from .style import PALETTE, canvas, ordered_colours

_SHOWN_SECONDS = 100
_DENSE: dict[str, Any] = {"linewidth": 0.4, "rasterized": True}
_HOURS = "Time (h)"
_STRENGTH, _CENTRE = "Strength, $w$", "Centre, $w_c$"
_SECTION = (
    "The section is taken where w₀ passes its centre: upwards in blue, downwards in green, "
    "darker with time."
)
_CONTROL = "The control is the same seed with a constant modulator."


def _part(table: Any, name: str) -> Any:
    return table[table["part"] == name]


def _panels(rows: int, titles: Sequence[str], solid: Sequence[int] = ()) -> tuple[Any, list[Any]]:
    """Two columns of lettered panels. Those whose numbers are in `solid` have three axes."""
    figure, grid = canvas(2, rows, size=(4.3, 2.7))
    panels = list(grid.ravel())
    for number in solid:
        place = panels[number].get_subplotspec()
        panels[number].remove()
        panels[number] = figure.add_subplot(place, projection="3d")
    for axes, letter, title in zip(panels, ascii_lowercase, titles, strict=False):
        axes.set_title(f"({letter}) {title}", loc="left")
    return figure, panels


def _legend(axes: Any, **options: Any) -> None:
    """Beside the panel, with lines thick enough to show their colour."""
    options = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "fontsize": "small"} | options
    for line in axes.legend(handlelength=1.6, labelspacing=0.25, **options).get_lines():
        line.set(linewidth=1.8, alpha=1)


def _synapses(
    axes: Any, time: Any, rows: Any, name: str, colours: Sequence[Any], **line: Any
) -> None:
    for synapse, colour in enumerate(colours):
        axes.plot(time, rows[f"{name}_{synapse}"], color=colour, label=str(synapse), **line)


def _path(axes: Any, rows: Any, dimensions: int = 3) -> None:
    """The first strengths against each other, from light to dark with time."""
    points = rows[[f"w_{k}" for k in range(dimensions)]].to_numpy()
    ramp = sns.color_palette("flare", as_cmap=True)
    cuts = np.linspace(0, len(points), 41).astype(int)
    for first, last in pairwise(cuts):
        width = 0.25 if dimensions == 3 else 0.7
        colour = ramp(last / len(points))
        axes.plot(*points[first : last + 1].T, color=colour, linewidth=width, rasterized=True)
    axes.set(**{f"{axis}label": f"$w_{k}$" for k, axis in enumerate("xyz"[:dimensions])})
    if dimensions == 3:
        axes.set_box_aspect(None, zoom=0.92)
        axes.tick_params(labelsize="x-small", pad=-2)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_major_locator(MaxNLocator(4))
            axis.labelpad = -5


def _section(axes: Any, rows: Any) -> None:
    for upward, ramp in ((True, "Blues"), (False, "Greens")):
        own = rows[rows["upward"] == upward]
        shade = 0.3 + 0.7 * own["time_s"].to_numpy(float) / max(rows["time_s"].max(), 1)
        colours = sns.color_palette(ramp, as_cmap=True)(shade)
        axes.scatter(own["w_1"], own["w_2"], 5, colours, linewidths=0, rasterized=True)
    axes.set(xlabel="$w_1$", ylabel="$w_2$")


def _draw_free(table: Any) -> Any:
    titles = ["Equal damping", "Synapse 0 damped 4 times as much"]
    figure, panels = _panels(3, [*titles, *["Path"] * 2, *["Poincaré section"] * 2], solid=(2, 3))
    for column, (_, own) in enumerate(table.groupby("first_damping")):
        samples, (series, path, section) = _part(own, "samples"), panels[column::2]
        shown = samples[samples["time_s"] >= samples["time_s"].max() - _SHOWN_SECONDS]
        _synapses(series, shown["time_s"], shown, "w", PALETTE[:6], linewidth=0.8)
        series.lines[0].set(linewidth=1.8, zorder=3)
        series.set(xlabel="Time (s)", ylabel=_STRENGTH)
        _path(path, samples)
        _section(section, _part(own, "section"))
    _legend(panels[1], title="Synapse")
    panels[1].sharey(panels[0])
    panels[3].set(xlim=panels[2].get_xlim(), ylim=panels[2].get_ylim(), zlim=panels[2].get_zlim())
    return figure


def _draw_linear(table: Any) -> Any:
    figure, (w, centres, output, path) = _panels(
        2, ["Strengths", "Centres", "Output", "Path"], solid=(3,)
    )
    hours, colours = table["time_s"] / 3600, list(ordered_colours(range(6)).values())
    _synapses(w, hours, table, "w", colours, alpha=0.7, **_DENSE)
    _synapses(centres, hours, table, "w_c", colours, rasterized=True)
    output.plot(hours, table["control_y"], color="0.65", label="control", **_DENSE)
    output.plot(hours, table["y"], color=PALETTE[0], label="learner", alpha=0.8, **_DENSE)
    for axes, label in ((w, _STRENGTH), (centres, _CENTRE), (output, "Output, $y$")):
        axes.set(xlabel=_HOURS, ylabel=label)
        _legend(axes, title=None if axes is output else "Input")
    _path(path, table)
    return figure


def _draw_cpg(table: Any) -> Any:
    titles = ["Early output", "Late output", "Strengths", "Centres", "Error", "Path"]
    figure, (early, late, w, centres, error, path) = _panels(3, titles)
    for axes, part in ((early, "early"), (late, "late")):
        rows = _part(table, part)
        axes.plot(rows["time_s"], rows["x"], label="$x$")
        axes.plot(rows["time_s"], -rows["x"], label="$-x$", linewidth=0.7)
        axes.set(xlabel="Time (s)", ylabel="Output")
    _legend(late)
    samples = _part(table, "samples")
    times = samples["time_s"]
    for axes, name, label in ((w, "w", _STRENGTH), (centres, "w_c", _CENTRE)):
        _synapses(axes, times, samples, name, PALETTE[:2], linewidth=0.9)
        axes.set(xlabel="Time (s)", ylabel=label)
    _legend(centres, title="Synapse")
    error.plot(times, samples["control_error"], color="0.65", label="control", linewidth=0.7)
    error.plot(times, samples["error"], color=PALETTE[0], label="learner", linewidth=0.9)
    marks.level(error, 0, "")
    error.set(xlabel="Time (s)", ylabel="Error of the half period (s)")
    _legend(error, loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, borderaxespad=0)
    _path(path, samples, dimensions=2)
    return figure


def _draw_puck(table: Any) -> Any:
    titles = ["Strengths", "Path", "Centres", "Damping of all 12", "Poincaré section", "Reward"]
    figure, (w, path, centres, damping, section, reward) = _panels(3, titles, solid=(1,))
    samples = _part(table, "samples")
    hours = samples["time_s"] / 3600
    colours = [
        shade for hue in ("Blues", "Oranges", "Greys") for shade in sns.color_palette(hue, 5)[1:]
    ]
    _synapses(w, hours, samples, "w", colours, alpha=0.6, **_DENSE)
    _synapses(centres, hours, samples, "w_c", colours, rasterized=True)
    sensors = [
        f"{vector} {side}"
        for vector in ("velocity", "goal", "escape")
        for side in ("left", "right", "behind", "ahead")
    ]
    for synapse, (line, sensor) in enumerate(zip(centres.lines, sensors, strict=True)):
        line.set_label(f"{synapse} {sensor}")
    _legend(w, fontsize="x-small")
    _legend(centres, fontsize="x-small")
    _path(path, samples)
    damping.plot(hours, samples["b_s"])
    _section(section, _part(table, "section"))
    for name, label, colour, line in (
        ("R", "$R$", PALETTE[9], _DENSE),
        ("I_adapt", "$I_{adapt}$", PALETTE[0], _DENSE),
        ("adapted_R", "$R - I_{adapt}$", PALETTE[2], _DENSE),
        ("filtered_R", "filtered $R$", PALETTE[1], {"linewidth": 1.6}),
        ("control_filtered_R", "control's", "black", {"linestyle": "--"}),
    ):
        reward.plot(hours, samples[name], color=colour, label=label, **line)
    _legend(reward)
    labels = (w, _STRENGTH), (centres, _CENTRE), (damping, "Damping, $b$ (s)"), (reward, "Reward")
    for axes, label in labels:
        axes.set(xlabel=_HOURS, ylabel=label)
    return figure


def _draw_lobes(table: Any) -> Any:
    figure, panels = canvas(
        1, table["centre"].nunique(), size=(5.4, 1.05), sharex=True, sharey=True
    )
    for axes, (centre, rows) in zip(panels[::-1], table.groupby("centre"), strict=True):
        times, w = rows["time_s"], rows["w_0"]
        for side, colour in ((w > centre, PALETTE[8]), (w < centre, PALETTE[9])):
            axes.fill_between(times, w, centre, where=side, interpolate=True, color=colour, lw=0)
        axes.plot(times, w, color="black", linewidth=0.8)
        marks.level(axes, centre, f"$w_c$ = {centre:g}\nbias {rows['bias'].iloc[0]:+.4f}")
    panels[-1].set_xlabel("Time (s)")
    panels[len(panels) // 2].set_ylabel(_STRENGTH)
    return figure


def _draw_bifurcation(table: Any) -> Any:
    figure, (crossings, exponent) = canvas(1, 2, size=(5.8, 2.3), sharex=True)
    points = _part(table, "section")
    crossings.scatter(points["b_s"], points["w_1"], 2, [PALETTE[0]], linewidths=0, rasterized=True)
    crossings.set(ylabel="$w_1$ as $w_0$ rises\nthrough its centre")
    marks.whiskers(exponent, _part(table, "exponent"), "b_s", "lyapunov", markersize=3.5)
    marks.level(exponent, 0, "")
    exponent.set(
        xlabel="Damping of all synapses, $b$ (s)",
        ylabel="Largest Lyapunov\nexponent (1/s)",
        xscale="log",
    )
    low, high = table["b_s"].min() / 1.1, table["b_s"].max() * 1.1
    exponent.set_xlim(low, high)
    exponent.set_xticks([b for b in (8, 10, 14, 20, 28, 50, 100, 140) if low < b < high])
    exponent.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    return figure


def _length(runs: Sequence[Run]) -> str:
    seconds = float(runs[0].parameters.duration)
    length = f"runs of {seconds / 3600:g} h" if seconds >= 3600 else f"runs of {seconds:g} s"
    return length + f"; seed {runs[0].request.seed}" * runs[0].parameters.traces


FIG4 = Figure(
    "Fig. 4: six dynamic synapses without reward",
    f"(a) and (b) show the last {_SHOWN_SECONDS} s, the others the whole run. Paths darken with "
    f"time. {_SECTION}",
    required_runs.TWO_DAMPINGS,
    measures.free_runs,
    _draw_free,
    _length,
)
FIG6 = Figure(
    "Fig. 6: a linear neuron learns to raise its output",
    f"The path of the first three strengths darkens with time. {_CONTROL}",
    required_runs.example("linear", *required_runs.WITH_CONTROL),
    measures.linear_run,
    _draw_linear,
    _length,
)
FIG8 = Figure(
    "Fig. 8: tuning an oscillator to a period of 2 s",
    f"Strengths and centres are those before eq. 3. The path darkens with time. {_CONTROL}",
    required_runs.example("cpg", *required_runs.WITH_CONTROL),
    measures.cpg_run,
    _draw_cpg,
    _length,
)
FIG11 = Figure(
    "Fig. 11: learning PuckWorld",
    f"Sides are relative to the direction in which a motor neuron pushes. The path darkens with "
    f"time. {_SECTION} The filter is a causal Butterworth low-pass at 0.001 Hz. {_CONTROL}",
    required_runs.example("puckworld", *required_runs.WITH_CONTROL),
    measures.puck_run,
    _draw_puck,
    _length,
)
FIG14 = Figure(
    "Fig. 14: the bias of a lone synapse",
    "The last minute, with the lobes above the centre in yellow and those below in blue. "
    "The bias is the mean of strength minus centre after the first sixth of the run.",
    required_runs.LONE_SYNAPSES,
    measures.lone_synapses,
    _draw_lobes,
    _length,
)
BIFURCATION = Figure(
    "Bifurcations against damping (not in the paper)",
    "Six synapses, after the first sixth of each run. Table 1's b of 14000 is 14 s. Bars are 95% "
    "intervals. A regular orbit's exponent is 0; the fixed step can make it negative.",
    required_runs.dampings,
    measures.bifurcations,
    _draw_bifurcation,
    _length,
)
