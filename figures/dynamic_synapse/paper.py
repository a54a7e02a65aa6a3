"""Figs 4, 6, 8, 11 and 14 of the dynamic-synapse paper."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import seaborn as sns

from rewardspikes.analyses.dynamic_synapse import measures, required_runs
from rewardspikes.authoring import PALETTE, Figure, canvas
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.dynamic_synapse.panels import (
    draw_path,
    draw_section,
    draw_synapses,
    legend_beside,
    lettered_panels,
    rows_of,
    run_length,
)
from rewardspikes.figures.style import ordered_colours

_SHOWN_SECONDS = 100
_DENSE: dict[str, Any] = {"linewidth": 0.4, "rasterized": True}
_HOURS = "Time (h)"
_STRENGTH, _CENTRE = "Strength, $w$", "Centre, $w_c$"
_SECTION = (
    "The section is taken where w₀ passes its centre: upwards in blue, and downwards in green."
)
_CONTROL = "The control is the same seed with a constant modulator, and no learning has none."


def _draw_exponents(axes: Any, trees: Mapping[str, Any]) -> None:
    for place, rows in enumerate(trees.values()):
        seeds = rows_of(rows, "exponent")["lyapunov"]
        axes.plot(place + np.linspace(-0.2, 0.2, len(seeds)), seeds, ".", color=PALETTE[0])
    marks.level(axes, 0.001, "chaotic\nabove")
    axes.set_xticks(range(len(trees)), trees)
    axes.set(ylabel="Exponent (1/s)", xlim=(-0.5, len(trees) - 0.5))


def _draw_free(table: Any) -> Any:
    usual, one_damped, all_damped = (own for _, own in table.groupby(["b_s", "first_damping"]))
    trees = {"(e)\nequal": usual, "(f) one\ndamped": one_damped, "(g) all\ndamped": all_damped}
    exponents = [own["lyapunov"].mean() for own in trees.values()]
    titles = ["Equal damping", "Synapse 0 damped 4 times as much", "Path", "Path"]
    titles += [f"Section; exponent {one:.4f}/s" for one in exponents[:2]]
    titles += [f"All damped twice as much; {exponents[2]:.4f}/s", "Largest Lyapunov exponents"]
    figure, panels = lettered_panels(4, titles, solid=(2, 3))
    for column, own in enumerate((usual, one_damped)):
        samples, series = rows_of(own, "samples"), panels[column]
        shown = samples[samples["time_s"] >= samples["time_s"].max() - _SHOWN_SECONDS]
        draw_synapses(series, shown["time_s"], shown, "w", PALETTE[:6], linewidth=0.8)
        series.lines[0].set(linewidth=1.8, zorder=3)
        series.set(xlabel="Time (s)", ylabel=_STRENGTH)
        draw_path(panels[2 + column], samples)
    for axes, own in zip(panels[4:7], trees.values(), strict=True):
        draw_section(axes, rows_of(own, "section"))
    _draw_exponents(panels[7], trees)
    legend_beside(panels[1], title="Synapse")
    panels[1].sharey(panels[0])
    panels[3].set(xlim=panels[2].get_xlim(), ylim=panels[2].get_ylim(), zlim=panels[2].get_zlim())
    return figure


def _draw_linear(table: Any) -> Any:
    figure, (w, centres, output, path) = lettered_panels(
        2, ["Strengths", "Centres", "Output", "Path"], solid=(3,)
    )
    hours, colours = table["time_s"] / 3600, list(ordered_colours(range(6)).values())
    draw_synapses(w, hours, table, "w", colours, alpha=0.7, **_DENSE)
    draw_synapses(centres, hours, table, "w_c", colours, rasterized=True)
    output.plot(hours, table["no_learning_y"], color=PALETTE[1], label="no learning", **_DENSE)
    output.plot(hours, table["control_y"], color="0.65", label="control", **_DENSE)
    output.plot(hours, table["y"], color=PALETTE[0], label="learner", alpha=0.8, **_DENSE)
    for axes, label in ((w, _STRENGTH), (centres, _CENTRE), (output, "Output, $y$")):
        axes.set(xlabel=_HOURS, ylabel=label)
        legend_beside(axes, title=None if axes is output else "Input")
    draw_path(path, table)
    return figure


def _draw_cpg(table: Any) -> Any:
    outputs = {
        "Without learning": rows_of(table, "early"),
        "After learning": rows_of(table, "late"),
    }
    titles = [
        f"{name}: period {rows['shortest_period_s'].min():.2f} to "
        f"{rows['longest_period_s'].max():.2f} s"
        for name, rows in outputs.items()
    ]
    figure, panels = lettered_panels(3, [*titles, "Strengths", "Centres", "Period", "Path"])
    *_, w, centres, period, path = panels
    for axes, rows, colour in zip(panels, outputs.values(), (PALETTE[1], PALETTE[0]), strict=False):
        axes.plot(rows["time_s"], rows["x"], color=colour)
        axes.set(xlabel="Time (s)", ylabel="Output, $x$")
    samples = rows_of(table, "samples")
    times = samples["time_s"]
    for axes, name, label in ((w, "w", _STRENGTH), (centres, "w_c", _CENTRE)):
        draw_synapses(axes, times, samples, name, [PALETTE[2], PALETTE[4]], linewidth=0.9)
        axes.set(xlabel="Time (s)", ylabel=label)
    legend_beside(centres, title="Synapse")
    target = samples["target_s"].iloc[0]
    for name, label, colour, width in (
        ("no_learning_error", "no learning", PALETTE[1], 0.5),
        ("control_error", "control", "0.5", 1),
        ("error", "learner", PALETTE[0], 1.4),
    ):
        timed = samples[name].where(samples[name].ne(0).cummax())  # 0 until the first cycle ends
        period.plot(times, target + timed, color=colour, label=label, linewidth=width)
    marks.level(period, target, "target")
    period.set(xlabel="Time (s)", ylabel="Period (s)", ylim=(0, None))
    legend_beside(period, loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=3)
    draw_path(path, samples, dimensions=2)
    return figure


def _draw_puck(table: Any) -> Any:
    titles = ["Strengths, at first", "Path", "Centres", "Damping of all 12", "Poincaré section"]
    titles += ["Reward, filtered", "Strengths, at last", "Reward, at last"]
    figure, panels = lettered_panels(4, titles, solid=(1,))
    early, path, centres, damping, section, reward, late, adaptation = panels
    samples = rows_of(table, "samples")
    seconds, hours = samples["time_s"], samples["time_s"] / 3600
    first, last = (
        samples[seconds < _SHOWN_SECONDS],
        samples[seconds > seconds.max() - _SHOWN_SECONDS],
    )
    colours = [
        shade for hue in ("Blues", "Oranges", "Greys") for shade in sns.color_palette(hue, 5)[1:]
    ]
    for axes, rows in ((early, first), (late, last)):
        draw_synapses(axes, rows["time_s"], rows, "w", colours, linewidth=0.8)
        axes.set(xlabel="Time (s)", ylabel=_STRENGTH)
    draw_synapses(centres, hours, samples, "w_c", colours, rasterized=True)
    sensors = [
        f"{vector} {side}"
        for vector in ("velocity", "goal", "escape")
        for side in ("left", "right", "behind", "ahead")
    ]
    for synapse, (line, sensor) in enumerate(zip(centres.lines, sensors, strict=True)):
        line.set_label(f"{synapse} {sensor}")
    legend_beside(centres, fontsize="x-small")
    draw_path(path, samples)
    damping.plot(hours, samples["b_s"])
    draw_section(section, rows_of(table, "section"))
    reward.plot(hours, samples["filtered_R"], color=PALETTE[0], label="learner")
    reward.plot(hours, samples["no_learning_filtered_R"], color=PALETTE[1], label="no learning")
    reward.plot(hours, samples["control_filtered_R"], color="0.65", label="control")
    for name, label, colour in (
        ("R", "$R$", PALETTE[9]),
        ("I_adapt", "$I_{adapt}$", PALETTE[0]),
        ("adapted_R", "$R - I_{adapt}$", PALETTE[2]),
    ):
        adaptation.plot(last["time_s"], last[name], color=colour, label=label, linewidth=0.9)
    adaptation.set(xlabel="Time (s)", ylabel="Reward")
    legend_beside(reward)
    legend_beside(adaptation)
    labels = (centres, _CENTRE), (damping, "Damping, $b$ (s)"), (reward, "Reward")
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


FIG4 = Figure(
    "Fig. 4: six dynamic synapses without reward",
    f"(a) and (b) show the last {_SHOWN_SECONDS} s of one seed, and (c) and (d) its whole run, "
    f"darker with time. The Poincaré sections pool the seeds that are dots in (h). {_SECTION} "
    "(g) and (h) are ours. A regular orbit with several frequencies fills its section too, so "
    "only the exponent shows chaos.",
    required_runs.THREE_DAMPINGS,
    measures.free_runs,
    _draw_free,
    run_length,
)
FIG6 = Figure(
    "Fig. 6: a linear neuron learns to raise its output",
    f"The path of the first three strengths darkens with time. {_CONTROL}",
    required_runs.compared_example("linear"),
    measures.linear_run,
    _draw_linear,
    run_length,
)
FIG8 = Figure(
    "Fig. 8: tuning an oscillator to a period of 2 s",
    "In (a) the strengths swing, but there is no modulator, and so nothing is learnt. Under "
    "calibrated, a period runs from one zero crossing to the next, as in eq. 4; otherwise it is a "
    "whole cycle. Strengths and centres are those before eq. 3. The path darkens with time. "
    f"{_CONTROL}",
    required_runs.compared_example("cpg"),
    measures.cpg_run,
    _draw_cpg,
    run_length,
)
FIG11 = Figure(
    "Fig. 11: learning PuckWorld",
    "(g) and (h) continue the paper's (a) and (f), which show the whole run. "
    f"Sides are relative to the direction in which a motor neuron pushes. The path darkens with "
    f"time. {_SECTION} The filter is a causal Butterworth low-pass at 0.001 Hz. {_CONTROL}",
    required_runs.compared_example("puckworld"),
    measures.puck_run,
    _draw_puck,
    run_length,
)
FIG14 = Figure(
    "Fig. 14: the bias of a lone synapse",
    "The last minute, with the lobes above the centre in yellow and those below in blue. "
    "The bias is the mean of strength minus centre after the first sixth of the run.",
    required_runs.LONE_SYNAPSES,
    measures.lone_synapses,
    _draw_lobes,
    run_length,
)
