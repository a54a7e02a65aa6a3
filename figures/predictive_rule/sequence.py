"""A test trial before and after learning the noisy sequence, and the weights on the way."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm

from rewardspikes.analyses.predictive_rule import required_runs
from rewardspikes.analyses.predictive_rule.measures import along, condition
from rewardspikes.analyses.runs import Runs, metric, values
from rewardspikes.authoring import PALETTE, Figure, canvas, tables
from rewardspikes.figures.style import GREY

_TESTS = {"before": "_before", "after": ""}


def _table(runs: Runs) -> pd.DataFrame:
    example = runs[0]
    inputs = {
        "time_ms": 1e3 * example.data["example_time"].values,
        "input": example.data["example_input"].values,
    }
    outputs = (
        pd.DataFrame({"time_ms": 1e3 * values(example, f"example_output{suffix}")}).assign(
            panel=f"output {when}"
        )
        for when, suffix in _TESTS.items()
    )
    shares = pd.DataFrame(
        {
            "panel": "share",
            "condition": "before" if suffix else condition(run),
            "seed": run.request.seed,
            "value": metric([run], f"early_share{suffix}")[0],
        }
        for suffix in _TESTS.values()
        for run in runs
        if run.parameters.rewarded or not suffix
    )
    means = tables.means(shares, ["condition"], "value", (0, 1)).assign(panel="mean share")
    weights = along([example], "weights", panel="weights")
    return pd.concat([pd.DataFrame(inputs).assign(panel="input"), *outputs, weights, shares, means])


def _raster(output_axes: Any, input_axes: Any, table: Any, when: str) -> None:
    inputs, outputs = (table[table["panel"] == name] for name in ("input", f"output {when}"))
    times = outputs["time_ms"].dropna()
    output_axes.vlines(times, 0, 1, color=PALETTE[3], linewidth=0.4 if len(times) > 100 else 1)
    diverged = table[table["panel"] == "weights"]["value"].isna().all()
    outcome = "not shown, as the run diverged" if diverged else f"{len(times)} spikes"
    output_axes.set(title=f"{when.capitalize()} learning: {outcome}", yticks=[])
    output_axes.set_ylabel("Cell", rotation=0, ha="right", va="center")
    output_axes.tick_params(labelbottom=False)
    output_axes.sharex(input_axes)
    input_axes.scatter(inputs["time_ms"], inputs["input"], s=3, color="0.15", linewidth=0)
    input_axes.axvline(0, color=GREY, linestyle=":", linewidth=0.8)
    input_axes.set(xlabel="Time from the sequence's onset (ms)", ylabel="Input")


def _weights(axes: Any, rows: Any) -> None:
    grid = rows.pivot(index="input", columns="epoch", values="value")
    top = np.nan_to_num(rows["value"].max(), nan=1)
    mesh = axes.pcolormesh(
        grid.columns, grid.index, grid, norm=PowerNorm(0.5, 0, top), cmap="cividis", rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label="Weight")
    axes.set_yscale("symlog", linthresh=10, linscale=1.2)
    ticks = [tick for tick in (0, 2, 5, 10, 20, 50, 100) if tick <= grid.index.max()]
    axes.set_yticks(ticks, map(str, ticks))
    axes.set(xlabel="Learning trial", ylabel="Input (log scale above 10)", title="Weights")


def _shares(axes: Any, table: Any) -> None:
    means = table[table["panel"] == "mean share"]
    for place, row in enumerate(means.itertuples()):
        own = table[(table["panel"] == "share") & (table["condition"] == row.condition)]["value"]
        axes.scatter(place + np.linspace(-0.25, 0, len(own)), own, s=9, color=PALETTE[0])
        axes.vlines(place + 0.15, row.low, row.high, color="black", linewidth=1)
        axes.plot(place + 0.15, row.value, "_", color="black", markersize=9)
    names = [name if name == "before" else f"after,\n{name}" for name in means["condition"]]
    axes.set_xticks(range(len(names)), names)
    axes.set(ylabel="Share of spikes", xlim=(-0.6, len(names) - 0.4), ylim=(0, 1))
    axes.set_title("Spikes within 20 ms of the onset")


def _draw(table: Any) -> Any:
    figure, panels = canvas(2, 3, size=(4.2, 2.0), height_ratios=[0.12, 1, 1])
    for column, when in enumerate(_TESTS):
        _raster(panels[0, column], panels[1, column], table, when)
    _weights(panels[2, 0], table[table["panel"] == "weights"])
    _shares(panels[2, 1], table)
    return figure


def _setting(runs: Runs) -> str:
    p = runs[0].parameters
    return f"{p.n_sequence} inputs in sequence, {p.n_distractors} distractors, {p.epochs} trials"


SEQUENCE = Figure(
    "A cell anticipates a sequence in noise (experiment from Saponati & Vinck 2023)",
    "The rasters and weights are the first seed's, with one test input before and after. "
    "Lower right: a dot for each seed, and the mean with its 95% "
    "interval.",
    required_runs.sequences_and_control,
    _table,
    _draw,
    _setting,
)
