"""The arena's figures, each drawn from its tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from rewardspikes.analyses.arena.results import CRITERION, Tables
from rewardspikes.arena.suite import GRADED
from rewardspikes.figures.files import literal
from rewardspikes.figures.style import GREY, MARKERS, PALETTE, canvas

NORMALISED = "Normalised return"
_SCALE = "Normalised return is 0 at chance and 1 at the task's best or reference return."
_COLOURS = [PALETTE[k] for k in (0, 1, 2, 3, 4, 9, 5, 8, 6)]
_REFERENCE_STYLES = [("black", "--"), ("0.65", ":"), ("0.4", "-.")]


def _styles(tables: Tables) -> dict[str, dict[str, Any]]:
    """Each learner's line style. The rules have colours, and the references are grey."""
    styles, rules, references = {}, 0, 0
    for place, row in enumerate(tables.agents.to_dict("records")):
        if row["reference"]:
            colour, line = _REFERENCE_STYLES[references % len(_REFERENCE_STYLES)]
            references += 1
        else:
            colour, line, rules = _COLOURS[rules % len(_COLOURS)], "-", rules + 1
        style = {
            "color": colour,
            "linestyle": line,
            "marker": MARKERS[place % len(MARKERS)],
        }
        styles[row["agent"]] = style | {"label": literal(row["title"])}
    return styles


def _legend(figure: Any, styles: dict[str, dict[str, Any]], **changes: Any) -> None:
    handles = [Line2D([], [], **style | changes) for style in styles.values()]
    columns = min(len(handles), int(figure.get_figwidth() / 1.8))
    # Matplotlib's own "outside" would put it below the caption that is added later.
    height = (0.1 + 0.22 * math.ceil(len(handles) / columns)) / figure.get_figheight()
    figure.get_layout_engine().set(rect=(0, height, 1, 1 - height))
    place = {"bbox_to_anchor": (0.5, 0), "bbox_transform": figure.transFigure}
    figure.legend(handles=handles, loc="lower center", ncols=columns, **place)


def _task_name(env: str) -> str:
    return literal(env.removeprefix("rewardspikes/").removesuffix("-v0").removesuffix("-v1"))


def _by_task(tables: Tables, column: str) -> Any:
    results = tables.results
    table = results.pivot(index="agent", columns="env", values=column)
    return table.loc[results["agent"].unique(), results["env"].unique()]


def _label_map(axes: Any, tables: Tables, envs: Any) -> None:
    titles = [style["label"] for style in _styles(tables).values()]
    axes.set_yticks(np.arange(len(titles)) + 0.5, titles, rotation=0)
    names = list(map(_task_name, envs))
    axes.set_xticks(np.arange(len(names)) + 0.5, names, rotation=40, ha="right")
    axes.set(xlabel="", ylabel="")
    axes.tick_params(length=0)


def _dots(axes: Any, table: Any, styles: dict[str, dict[str, Any]]) -> None:
    """Each learner's IQM with its interval, and its control as a cross."""
    for row in table.to_dict("records"):
        y, colour = list(styles).index(row["agent"]) + 0.5, styles[row["agent"]]["color"]
        axes.plot(row["control"], y, "x", color="0.6", markersize=4.5)
        axes.plot([row["low"], row["high"]], [y, y], color=colour, linewidth=1.5)
        axes.plot(row["iqm"], y, "o", color=colour, markersize=4.5)
    axes.axvline(0, color=GREY, linewidth=0.6, zorder=0)
    axes.set_ylim(len(styles), 0)
    axes.update_datalim([(-0.1, 0), (1.05, 0)])
    axes.autoscale_view(scaley=False)


def overview(tables: Tables) -> Any:
    scores = _by_task(tables, "normalised").loc[:, _by_task(tables, "best").notna().all()]
    learns, status = (_by_task(tables, name)[scores.columns] for name in ("learns", "status"))
    width = 0.6 + 0.42 * len(scores.columns)
    figure, (left, right) = canvas(
        2, size=((width + 3.8) / 2, 1.5 + 0.32 * len(scores)), width_ratios=[width, 2]
    )
    sns.heatmap(scores.fillna(0), vmin=0, vmax=1, cmap="Blues", linewidths=1, cbar=False, ax=left)
    for (row, column), value in np.ndenumerate(scores.to_numpy()):
        shown, misfit = learns.iloc[row, column], status.iloc[row, column] == "misfit"
        text = "misfit" if misfit else f"{round(value, 2) + 0:.2f}".replace("-", "−")
        text = "failed" if np.isnan(value) and not misfit else text
        colour = "white" if value > 0.55 else "black" if shown else "0.5"
        weight = "bold" if shown else "normal"
        options = {"ha": "center", "va": "center", "fontsize": 7}
        left.text(column + 0.5, row + 0.5, text, color=colour, fontweight=weight, **options)
    _label_map(left, tables, scores.columns)
    left.set_title(NORMALISED)
    _dots(right, tables.overall, _styles(tables))
    right.set(yticks=[], title="Over all tasks", xlabel="Interquartile mean")
    right.spines["left"].set_visible(False)
    return figure


def _panels(count: int, most_columns: int, size: tuple[float, float], **options: Any) -> Any:
    columns = min(count, most_columns)
    size = max(size[0], 5.5 / columns), size[1] + 0.9 / math.ceil(count / columns)
    figure, axes = canvas(columns, math.ceil(count / columns), size, squeeze=False, **options)
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def profile(tables: Tables) -> Any:
    styles, groups = _styles(tables), tables.profile.groupby("ability", sort=False)
    figure, panels = _panels(len(groups), 4, (2.3, 0.4 + 0.2 * len(styles)), sharey=True)
    for axes, (ability, own) in zip(panels, groups, strict=True):
        _dots(axes, own, styles)
        axes.set_title(str(ability).capitalize())
        axes.set_yticks(
            np.arange(len(styles)) + 0.5,
            [style["label"] for style in styles.values()],
        )
    figure.supxlabel(f"{NORMALISED} (interquartile mean)", fontsize="medium")
    return figure


def curves(tables: Tables) -> Any:
    styles, groups = _styles(tables), tables.curves.groupby("env", sort=False)
    levels = tables.results.drop_duplicates("env").set_index("env")
    figure, panels = _panels(len(groups), 4, (2.5, 1.9 if len(groups) > 4 else 2.6))
    for axes, (env, table) in zip(panels, groups, strict=True):
        for agent, own in table.groupby("agent", sort=False):
            style, steps = styles[str(agent)] | {"marker": ""}, own["task_steps"]
            axes.plot(steps, own["return"], linewidth=1.2, **style)
            if len(groups) <= 4:
                axes.plot(steps, own["control"], color=style["color"], linewidth=0.5, alpha=0.6)
        marks = levels.loc[env, ["chance", "best"]].dropna()
        for level in marks:
            axes.axhline(level, color=GREY, linewidth=0.5, zorder=0)
        axes.set_ylim(axes.get_ylim())  # a wide interval must not squeeze the curves
        for agent, own in table.groupby("agent", sort=False):
            shade = {"color": styles[str(agent)]["color"], "alpha": 0.12, "linewidth": 0}
            axes.fill_between(own["task_steps"], own["low"], own["high"], **shade)
        axes.set(xscale="log", title=_task_name(str(env)), xlabel="Task steps")
        axes.xaxis.set_minor_formatter(NullFormatter())
    for axes in panels[::4]:
        axes.set_ylabel("Return")
    _legend(figure, styles, marker="")
    return figure


def difficulty(tables: Tables) -> Any:
    styles, groups = _styles(tables), tables.difficulty.groupby("ability", sort=False)
    figure, panels = _panels(len(groups), 4, (2.5, 2.4), sharey=True)
    for axes, (ability, table) in zip(panels, groups, strict=True):
        for agent, own in table.sort_values("level").groupby("agent", sort=False):
            style = styles[str(agent)]
            axes.plot(own["level"], own["normalised"], markersize=3.5, linewidth=1.2, **style)
            axes.vlines(own["level"], own["low"], own["high"], style["color"], linewidth=0.7)
        axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
        axes.set(xlabel=GRADED[str(ability)], xticks=table["level"].unique(), ylim=(-0.25, 1.15))
    panels[0].set_ylabel(NORMALISED)
    _legend(figure, styles, markersize=3.5)
    return figure


def costs(tables: Tables) -> Any:
    styles, results = _styles(tables), tables.results
    labels = {
        "steps_to_criterion": "Task steps to the criterion",
        "spikes_per_step": "Spikes per task step",
        "cpu_per_step": "CPU seconds per task step",
    }
    labels = {name: label for name, label in labels.items() if np.any(results[name] > 0)}
    figure, panels = _panels(len(labels), 3, (3.0, 0.2 + 0.26 * len(styles)), sharey=True)
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        for place, (agent, style) in enumerate(styles.items()):
            values = results.loc[(results["agent"] == agent) & (results[name] > 0), name]
            rows = place + 0.5 + 0.4 * ((np.arange(len(values)) + 0.5) / max(len(values), 1) - 0.5)
            axes.plot(values, rows, "o", color=style["color"], markersize=3.5, alpha=0.7)
            if not len(values):
                where = {"transform": axes.get_yaxis_transform(), "va": "center"}
                axes.text(0.02, place + 0.5, "none", color=GREY, fontsize="small", **where)
        axes.set(xscale="log", xlabel=label, ylim=(len(styles), 0))
        low, high = np.log10(axes.get_xlim())
        axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_yticks(
            np.arange(len(styles)) + 0.5,
            [style["label"] for style in styles.values()],
        )
    return figure


@dataclass(frozen=True)
class ArenaFigure:
    """Unlike a paper's `Figure`, it asks for no runs: the user chooses the learners and tasks."""

    draw: Callable[[Tables], Any]
    table: str
    """The table that holds the figure's numbers. If that is empty, the figure is left out."""
    title: str
    caption: str


FIGURES = {
    "overview": ArenaFigure(
        overview,
        "overall",
        "Which rule learns what",
        f"{_SCALE} Left: the mean over seeds in the last quarter of the budget. A number is "
        "bold if its 95% interval lies above both chance and the learner's control. Right: the "
        "mean of the middle half of all runs, with a 95% interval from resampling the seeds. A "
        "cross is the control, whose reward carries no information.",
    ),
    "profile": ArenaFigure(
        profile,
        "profile",
        "Each rule's profile over the abilities",
        f"{_SCALE} A dot is the interquartile mean over the ability's tasks and seeds, with "
        "a 95% interval from resampling the seeds. A cross is the control.",
    ),
    "curves": ArenaFigure(
        curves,
        "curves",
        "Learning curves",
        "The mean return over seeds, exploration included, with its 95% interval. Every sampled "
        "episode counts in the steps. The level lines are chance and, if it is known, the best "
        "return. With four tasks or fewer, the thin curves are the controls.",
    ),
    "difficulty": ArenaFigure(
        difficulty,
        "difficulty",
        "Return against distractors, delay, gap and noise",
        f"{_SCALE} Points are means over seeds, with 95% intervals. Level 0 is the plain cue task.",
    ),
    "costs": ArenaFigure(
        costs,
        "runs",
        "What learning costs",
        "A dot is one task. The criterion is a normalised return of "
        f"{CRITERION} in the mean curve, and a task whose final return is lower has no dot. CPU "
        "time includes each run's share of building its network.",
    ),
}
