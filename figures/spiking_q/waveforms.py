"""Figs 1B, 2B, 2C and 4: the circuit's spikes, pulses and counters against time."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.lines import Line2D

from rewardspikes.analyses.spiking_q import required_runs, signals
from rewardspikes.authoring import PALETTE, Figure, canvas
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import GREY

_BLUE, _YELLOW, _GREEN, _RED = PALETTE[0], PALETTE[8], PALETTE[2], PALETTE[3]
_UP, _DOWN = dict.fromkeys(("R", "G", "LTP"), _GREEN), dict.fromkeys(("P", "Ad", "LTD"), _RED)
_COLOURS = {"A": _BLUE} | _UP | _DOWN
_SYMBOLS = {"G": r"\gamma a", "alpha": r"\alpha"}
_SCRIPT_SECONDS = 0.06

_OPERATION = "S_1 S_2 S_3 E_1 E_2 A_1 A_2 Ad_1 Ad_2 G_1 G_2 R P alpha".split()
_ELIGIBILITY = ["Sd_1", "Ad_2"]
_UPDATE = "Sd_1 Sd_2 Ad_1 Ad_2 ET_12 ET_21 alpha R P G_1 G_2 LTP_12 LTD_12 LTP_21 LTD_21".split()
_UPDATED = {"Q_12": "$Q(s_1, a_2)$", "Q_21": "$Q(s_2, a_1)$"}
_STATE_BLOCKS = (range(1, 7), range(7, 13), range(13, 20))
_STATE_COLOURS = {
    f"S_{state}": PALETTE[place] for block in _STATE_BLOCKS for place, state in enumerate(block)
}


def _symbol(signal: str) -> str:
    name, _, index = signal.partition("_")
    if name in ("Sd", "Ad"):
        name, index = name[0], f"d{index}"
    return f"${_SYMBOLS.get(name, name)}_{{{index}}}$" if index else f"${_SYMBOLS.get(name, name)}$"


def _raster(
    axes: Any, table: Any, rows: Sequence[str], colours: Mapping[str, Any] = _COLOURS
) -> None:
    """One row for each signal: a stroke for a spike, and a bar for a pulse."""
    for place, signal in enumerate(rows):
        own = table[table["signal"] == signal]
        colour = colours.get(signal, colours.get(signal.partition("_")[0], GREY))
        spikes, bars = own[own["end_s"].isna()], own[own["end_s"].notna()]
        crowded = len(spikes) > 150
        axes.axhline(place + 0.35, color="0.88", linewidth=0.5, zorder=0)
        axes.vlines(
            spikes["time_s"],
            place - 0.35,
            place + 0.35,
            color=colour,
            linewidth=0.3 if crowded else 0.8,
            snap=not crowded,
            rasterized=len(spikes) > 500,
        )
        spans = list(zip(bars["time_s"], bars["end_s"] - bars["time_s"], strict=True))
        axes.broken_barh(spans, (place - 0.35, 0.7), color=colour, linewidth=0)
    axes.set_yticks(range(len(rows)), map(_symbol, rows))
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)


def _level(axes: Any, table: Any, signal: str, lift: float = 0, **line: Any) -> None:
    own = table[table["signal"] == signal]
    axes.step(own["time_s"], own["value"] + lift, where="post", **line)


def _finish_script(panels: Sequence[Any], table: Any) -> None:
    """Shades the learning windows, and gives the time in ms."""
    for axes in panels:
        for pulse in table[table["signal"] == "alpha"].itertuples():
            axes.axvspan(
                pulse.time_s, pulse.end_s, color=_YELLOW, alpha=0.25, linewidth=0, zorder=0
            )
    panels[-1].set(xlim=(0, _SCRIPT_SECONDS), xlabel="Time (ms)")
    panels[-1].xaxis.set_major_formatter(lambda seconds, _: f"{1000 * seconds:.0f}")


def _draw_operation(table: Any) -> Any:
    figure, axes = canvas(size=(6.4, 3.9))
    _raster(axes, table, _OPERATION)
    _finish_script([axes], table)
    return figure


def _draw_eligibility(table: Any) -> Any:
    figure, panels = canvas(rows=3, size=(5.6, 1.0), sharex=True, height_ratios=(2, 3, 1))
    _raster(panels[0], table, _ELIGIBILITY)
    _level(panels[1], table, "trace_12")
    marks.level(panels[1], 1 / math.e, "$V_{th}$")
    panels[1].set_ylabel("Trace")
    _raster(panels[2], table, ["ET_12"])
    _finish_script(panels, table)
    return figure


def _draw_update(table: Any) -> Any:
    figure, (above, below) = canvas(rows=2, size=(6.4, 2.7), sharex=True, height_ratios=(5, 2))
    _raster(above, table, _UPDATE)
    for width, (signal, label) in zip((1.4, 0.8), _UPDATED.items(), strict=True):
        _level(below, table, signal, label=label, linewidth=width)
    below.set(ylabel="Counter", ylim=(0.5, 8.5), yticks=range(1, 9))
    below.legend(loc="upper right", ncols=2)
    _finish_script([above, below], table)
    return figure


def _updates(table: Any) -> Any:
    """The rows at which a counter takes a new level."""
    return table[table.groupby("signal")["value"].diff().abs().to_numpy() > 0]


def _draw_counters(axes: Any, table: Any, states: range, action: int) -> None:
    updates = _updates(table)
    for place, state in enumerate(states):
        signal, lift = f"Q_{state}_{action}", 0.13 * (3 - place)
        own = updates[updates["signal"] == signal]
        width = 1.8 if len(own) else 0.6
        _level(axes, table, signal, lift, color=PALETTE[place], linewidth=width)
        axes.plot(own["time_s"], own["value"] + lift, "o", color=PALETTE[place], markersize=4)
    label = f"$Q(s_n, a_{action})$\n$n$ = {states[0]}–{states[-1]}"
    axes.set(ylabel=label, ylim=(0.3, 8.7), yticks=(1, 4, 8))


def _draw_episodes(table: Any) -> Any:
    episodes = table.groupby("episode")
    figure, panels = canvas(
        len(episodes),
        9,
        size=(3.1, 1.2),
        sharex="col",
        sharey="row",
        squeeze=False,
        height_ratios=(0.6, 3.5, 1.2, *[1] * 6),
    )
    for column, (episode, own) in zip(panels.T, episodes, strict=True):
        _raster(column[0], own, ["alpha", "R", "P"])
        _raster(column[1], own, list(_STATE_COLOURS), _STATE_COLOURS)
        _raster(column[2], own, "A_1 A_2 G_1 G_2 Ad_1 Ad_2".split())
        blocks = [(states, action) for states in _STATE_BLOCKS for action in (1, 2)]
        for axes, block in zip(column[3:], blocks, strict=True):
            _draw_counters(axes, own, *block)
        fall = own.loc[own["signal"] == "S_19", "time_s"]
        ending = f"fails at {fall.min():.2f} s" if len(fall) else "balanced"
        column[0].set_title(f"Episode {episode}: {ending}\nCounter changes: {len(_updates(own))}")
        column[-1].set(xlabel="Time (s)", xlim=(0, own["time_s"].max()))
    for axes in panels.flat:
        axes.label_outer()
    for axes, states in zip(panels[3::2, -1], _STATE_BLOCKS, strict=True):
        lines = [Line2D([], [], color=PALETTE[place]) for place in range(len(states))]
        names = [f"$s_{{{state}}}$" for state in states]
        axes.legend(
            lines,
            names,
            loc="upper left",
            bbox_to_anchor=(1, 1.1),
            ncols=2,
            handlelength=1,
            columnspacing=0.8,
        )
    return figure


_SCRIPT = "The 3-bit circuit is led through three states, 20 ms each."
FIG1B = Figure(
    "Fig. 1B: choosing actions and encoding the terms of the update",
    f"{_SCRIPT} The counters start at (3, 6), (2, 5) and (7, 4). In the second state it explores: "
    "E masks the better action, which γa still reports. Yellow marks the learning pulse.",
    required_runs.three_states,
    partial(signals.scripted, _OPERATION),
    _draw_operation,
)
FIG2B = Figure(
    "Fig. 2B: the eligibility window of one synapse",
    f"{_SCRIPT} The trace is set when delayed state and action spikes meet, and ET is high while "
    "it is above the threshold. The paper gives only the window's length; the decay is ours.",
    required_runs.three_states,
    partial(signals.scripted, [*_ELIGIBILITY, "trace_12", "ET_12"]),
    _draw_eligibility,
)
FIG2C = Figure(
    "Fig. 2C: spikes move the counters",
    f"{_SCRIPT} Where the learning pulse (yellow) meets a synapse's ET, spikes of R or γa count it "
    "up (green), and those of P or its delayed action count it down (red).",
    required_runs.three_states,
    partial(signals.scripted, [*_UPDATE, *_UPDATED]),
    _draw_update,
)
FIG4 = Figure(
    "Fig. 4: three episodes of one 3-bit run",
    "A state's 10 kHz spikes are drawn as a bar, in the colour of its counters. The counters are "
    "read once after each learning pulse, and drawn slightly apart so that equal ones show. A dot "
    "marks a change.",
    required_runs.traced_run,
    signals.traced,
    _draw_episodes,
    lambda runs: f"seed {runs[0].request.seed}",
)
