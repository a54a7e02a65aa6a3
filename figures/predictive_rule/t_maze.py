"""The maze with its learned weights, the replay rasters and the choices, beside two controls."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.predictive_rule.measures import along, condition
from rewardspikes.analyses.runs import Runs, values
from rewardspikes.authoring import PALETTE, Figure, Run, canvas, tables
from rewardspikes.environments.tasks import t_maze as maze
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.style import GREY

_REWARD_CELL = len(maze.POSITIONS)
_PHASES = {
    "episode": "Last episode",
    "forward": "Probe: cue at the start",
    "reverse": "Probe: cue at the goal",
}
_CURVES = {
    "goal_choices": "Goal chosen",
    "forward_replay": "Forward replay",
    "reverse_replay": "Reverse replay",
}
_COLOURS = PALETTE[0], PALETTE[3], GREY
_PROBE_SHOWN = 20
"""In ms, unless a spike comes later."""


def _example(run: Run) -> list[pd.DataFrame]:
    weights, raster = values(run, "weights"), run.data["raster"]
    sources, cells = np.nonzero(np.isfinite(run.data["weights"].values[:, :_REWARD_CELL]))
    phases, fired, steps = np.nonzero(values(run, "raster") == 1)
    spikes = {
        "phase": raster["phase"].values[phases],
        "cell": fired,
        "time_ms": 1e3 * raster["time"].values[steps],
    }
    parts = {
        "goal": {"cell": [maze.goal_of(run.request.seed)]},
        "weights": {"source": sources, "cell": cells, "weight": weights[sources, cells]},
        "spikes": spikes,
    }
    return [
        pd.DataFrame(columns).assign(panel=panel, condition=condition(run))
        for panel, columns in parts.items()
    ]


def _table(runs: Runs) -> pd.DataFrame:
    firsts = (run for run in runs if run.request.seed == runs[0].request.seed)
    pieces = [part for run in firsts for part in _example(run)]
    for name in _CURVES:
        outcomes = along(runs, f"{name}_by_epoch")
        outcomes["success"] = outcomes["value"] == 1
        pieces.append(tables.rates(outcomes, ["condition", "epoch"]).assign(panel=name))
    return pd.concat(pieces)


def _maze(axes: Any, rows: Any, shades: Any) -> None:
    positions = np.array(maze.POSITIONS, float)
    goal = int(rows[rows["panel"] == "goal"]["cell"].iloc[0])
    for link in rows[rows["panel"] == "weights"].dropna(subset="weight").itertuples():
        start, end = positions[int(link.source)], positions[int(link.cell)]
        # Each arrow keeps to its own right, so that the two directions lie side by side.
        aside = 0.17 * (end - start)[::-1] * [1, -1]
        axes.arrow(
            *(start + 0.24 * (end - start) + aside),
            *(0.52 * (end - start)),
            width=0.015 + 0.085 * np.clip(shades.norm(link.weight), 0, 1),
            head_width=0.22,
            head_length=0.2,
            length_includes_head=True,
            linewidth=0,
            color=shades.to_rgba(link.weight),
        )
    fills = ["#7fcfb5" if node == goal else "0.92" for node in range(len(positions))]
    axes.scatter(*positions.T, s=75, c=fills, linewidth=0)
    for node, position in enumerate(positions):
        axes.text(*position, node, ha="center", va="center_baseline", fontsize=6.5)
    axes.text(*(positions[goal] - [0, 0.7]), "goal", ha="center", fontsize="small")
    axes.text(0.45, 0, "start", va="center", fontsize="small")
    axes.set(aspect="equal", xlim=(-4.5, 4.5), ylim=(-0.4, 4.5))
    axes.set_title(f"Weights, {rows['condition'].iloc[0]}")
    axes.set_axis_off()


def _raster(axes: Any, spikes: Any, phase: str, conditions: Any) -> None:
    rows = spikes[spikes["phase"] == phase]
    styles = (
        {"marker": "|", "s": 45, "linewidth": 1.6},
        {"marker": "o", "s": 28, "fc": "none"},
        {"marker": "x", "s": 12, "linewidth": 0.8},
    )
    for name, colour, style in zip(conditions, _COLOURS, styles, strict=True):
        own = rows[rows["condition"] == name]
        axes.scatter(own["time_ms"], own["cell"], color=colour, label=name, **style)
    for arm in (maze.LEFT_ARM, [_REWARD_CELL]):
        axes.axhspan(arm[0] - 0.5, arm[-1] + 0.5, color="0.94", linewidth=0, zorder=0)
    ticks = {0: "start 0", 4: "junction 4", 8: "left end 8", 12: "right end 12", 13: "reward cell"}
    axes.set_yticks(list(ticks), ticks.values(), fontsize="small")
    axes.tick_params(labelleft=phase == "episode")
    axes.set(title=_PHASES[phase], xlabel="Time (ms)", ylim=(-0.7, _REWARD_CELL + 0.7))
    axes.set_xlim(-1, max([_PROBE_SHOWN, *(1.04 * rows["time_ms"])]))


def _draw(table: Any) -> Any:
    figure, panels = canvas(3, 3, size=(3.1, 2.2), height_ratios=[1, 1.25, 0.9])
    grid = panels[0, 0].get_gridspec()
    for axes in panels[0]:
        axes.remove()
    mazes = grid[0, :].subgridspec(1, 3).subplots()
    conditions = table["condition"].unique()
    largest = np.nan_to_num(table["weight"].max())
    shades = ScalarMappable(Normalize(0, max(largest, 0.1)), "viridis_r")
    for axes, name in zip(mazes, conditions, strict=True):
        _maze(axes, table[table["condition"] == name], shades)
    figure.colorbar(shades, ax=mazes[-1], label="Weight", shrink=0.8)
    for axes, phase in zip(panels[1], _PHASES, strict=True):
        _raster(axes, table[table["panel"] == "spikes"], phase, conditions)
    panels[1, 0].set_ylabel("Grid cell, by node")
    for axes, (panel, label) in zip(panels[2], _CURVES.items(), strict=True):
        for name, colour in zip(conditions, _COLOURS, strict=True):
            rows = table[(table["panel"] == panel) & (table["condition"] == name)]
            marks.band(axes, rows, "epoch", "rate", colour, linewidth=1)
        axes.set(xlabel="Episode", ylabel="Share of seeds", ylim=(-0.03, 1.03), title=label)
    panels[2, 0].axhline(0.5, color=GREY, linestyle="--", linewidth=0.8)
    panels[1, 1].legend(loc="lower right", fontsize="small")
    return figure


T_MAZE = Figure(
    "Replay and choice in a T-maze (experiment from this project; cell types from the thesis)",
    "Weights and spikes are the first seed's, after the last episode; once the route is learned, "
    "the cells run ahead of the agent in the episode too. A probe puts 5 spikes into "
    "one node's place input, with no movement or learning. Bands are 95% "
    "Wilson intervals; the dashed line is chance. A replay is the goal's route in strict order, "
    "with the other arm silent. With both arms paid, the goal is only a name. "
    "The parameters are fitted.",
    required_runs.maze_and_control,
    _table,
    _draw,
)
