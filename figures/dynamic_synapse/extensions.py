"""Our own figures: of what the paper proposes, argues or leaves out."""

from typing import Any

import numpy as np
from matplotlib.ticker import NullFormatter, ScalarFormatter

from rewardspikes.analyses.dynamic_synapse import extensions, measures, required_runs
from rewardspikes.authoring import PALETTE, Figure, canvas
from rewardspikes.figures import plotting as marks
from rewardspikes.figures.dynamic_synapse.panels import rows_of, run_length
from rewardspikes.figures.style import MARKERS

_EXPONENT = "Largest Lyapunov\nexponent (1/s)"
_CONDITIONS = {
    "control": "0.5",
    "no learning": PALETTE[1],
    "learner": PALETTE[0],
    "random play": PALETTE[2],
}


def _draw_bifurcation(table: Any) -> Any:
    figure, (crossings, exponent) = canvas(1, 2, size=(5.8, 2.3), sharex=True)
    points = rows_of(table, "section")
    crossings.scatter(points["b_s"], points["w_1"], 2, [PALETTE[0]], linewidths=0, rasterized=True)
    crossings.set(ylabel="$w_1$ as $w_0$ rises\nthrough its centre")
    marks.whiskers(exponent, rows_of(table, "exponent"), "b_s", "lyapunov", markersize=3.5)
    marks.level(exponent, 0, "")
    exponent.set(
        xlabel="Damping of all synapses, $b$ (s)",
        ylabel=_EXPONENT,
        xscale="log",
    )
    low, high = table["b_s"].min() / 1.1, table["b_s"].max() * 1.1
    exponent.set_xlim(low, high)
    exponent.set_xticks([b for b in (8, 10, 14, 20, 28, 50, 100, 140) if low < b < high])
    exponent.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    return figure


def _draw_diffusion(table: Any) -> Any:
    figure, axes = canvas(size=(5.2, 3.1))
    for k, (q_d, rows) in enumerate(table.groupby("q_d_per_s")):
        label = f"limited diffusion, $q_d$ = {q_d:g}/s" if q_d else "well mixed"
        marks.whiskers(
            axes, rows, "n_synapses", "lyapunov", PALETTE[k], label=label, marker=MARKERS[k]
        )
    marks.level(axes, 0.001, "chaotic\nabove")
    axes.set(xlabel="Synapses on the dendrite, $N$", ylabel=_EXPONENT)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return figure


def _draw_drift(table: Any) -> Any:
    figure, (centres, parts) = canvas(2, size=(3.9, 3.0))
    for name, rows in table[table["measure"] == "centre"].groupby("compensation", sort=False):
        centres.plot(rows["time_h"], rows["value"], label=name)
    centres.set(xlabel="Time (h)", ylabel="Mean of the 12 centres")
    centres.legend(title="Compensation", loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    fixed = table[table["compensation"] == table["compensation"].iloc[0]]
    bias, extra = (fixed[fixed["measure"] == name] for name in ("bias", "extra"))
    total = bias["value"].to_numpy() + extra["value"].to_numpy()
    parts.plot(extra["time_h"], extra["value"], color=PALETTE[4], label="compensation")
    parts.plot(bias["time_h"], bias["value"], color=PALETTE[5], label="bias of the swings")
    parts.plot(bias["time_h"], total, color="black", label="their sum")
    marks.level(parts, 0, "")
    parts.set(xlabel="Time (h)", ylabel="Mean push on a centre", title="Under the fixed one")
    parts.legend()
    return figure


def _draw_exploration(table: Any) -> Any:
    figure, (swing, size, reward) = canvas(3, size=(3.2, 2.9))
    for k, (kind, rows) in enumerate(rows_of(table, "swing").groupby("exploration", sort=False)):
        own = rows_of(table, "size").query("exploration == @kind")
        swing.plot(rows["time_s"], rows["value"] - 0.5 * k, color=PALETTE[k], linewidth=0.9)
        size.plot(own["time_h"], own["value"], color=PALETTE[k], label=kind)
    swing.set(xlabel="Time (s)", ylabel="$w_0 - w_{c0}$, each 0.5 lower", title="One synapse")
    size.set(xlabel="Time (h)", ylabel="RMS of $w - w_c$", title="Size of the swings")
    size.set_ylim(bottom=0)
    size.legend()
    means = rows_of(table, "reward")
    for k, (mean, colour) in enumerate(zip(means.itertuples(), [*PALETTE[:3], "0.5"], strict=True)):
        seeds = rows_of(table, "seed").query("exploration == @mean.exploration")["value"]
        reward.plot(k + np.linspace(-0.3, 0.1, len(seeds)), seeds, ".", color=colour, markersize=4)
        reach = [[mean.value - mean.low], [mean.high - mean.value]]
        reward.errorbar(k + 0.25, mean.value, reach, fmt="_", color="black", linewidth=1)
    reward.set_xticks(range(len(means)), means["exploration"])
    reward.set(ylabel="Reward in the last tenth", title="What is learnt")
    return figure


def _draw_learners(table: Any) -> Any:
    figure, panels = canvas(3, size=(3.1, 2.9))
    labels = {
        "linear": ("Linear neuron", "Output (higher is better)"),
        "cpg": ("Oscillator", "Period's error (lower is better)"),
        "puckworld": ("PuckWorld", "Reward (higher is better)"),
    }
    for axes, (experiment, (title, label)) in zip(panels, labels.items(), strict=True):
        rows = table[table["experiment"] == experiment]
        shown = [name for name in _CONDITIONS if name in set(rows["condition"])]
        for place, name in enumerate(shown):
            seeds = rows.loc[rows["condition"] == name, "value"]
            places = place + np.linspace(-0.25, 0.25, len(seeds))
            axes.plot(places, seeds, ".", color=_CONDITIONS[name], markersize=4)
        for target in rows["target"].dropna().unique():
            marks.level(axes, target, "target")
        axes.set_xticks(range(len(shown)), [name.replace(" ", "\n") for name in shown])
        axes.set(title=title, ylabel=label, xlim=(-0.5, len(shown) - 0.5))
    return figure


def _draw_pulses(table: Any) -> Any:
    figure, panels = canvas(3, size=(3.3, 3.6))
    labels = {
        "11": ("Eq. 11: one pulse of 10 s", "Strength, $w_0$, over 10 s"),
        "12": ("Eq. 12: 20 pulses with modulator", "A centre's move"),
        "14": ("Eq. 14: 20 pairings", "Centre, $w_{c0}$"),
    }
    for axes, (equation, own) in zip(panels, table.groupby("equation"), strict=True):
        for k, (name, rows) in enumerate(own.groupby("curve", sort=False)):
            line = {"color": PALETTE[k // 2], "linestyle": ("-", "--")[k % 2], "linewidth": 1.1}
            axes.plot(rows["time_s"], rows["value"], label=name, **line)
        title, label = labels[str(equation)]
        axes.set(title=title, xlabel="Time from the first pulse (s)", ylabel=label)
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.2), ncols=2, fontsize="x-small")
    return figure


LEARNERS = Figure(
    "Each learner against its control, no learning and its target (not in the paper)",
    "Each dot is the last tenth of one run. The control gets a constant modulator, whatever it "
    "does, and no learning gets none. The error is a share of the target period. The paper names "
    "no reward to reach in PuckWorld. Random play pushes in a random direction in every frame.",
    required_runs.together(required_runs.ALL_LEARNERS, required_runs.RANDOM_PLAY),
    extensions.learners_and_controls,
    _draw_learners,
)
BIFURCATION = Figure(
    "Bifurcations against damping (not in the paper)",
    "Six synapses, after the first sixth of each run. Table 1's b of 14000 is 14 s. Bars are 95% "
    "intervals. A regular orbit's exponent is 0.",
    required_runs.dampings,
    measures.bifurcations,
    _draw_bifurcation,
    run_length,
)
DIFFUSION = Figure(
    "Chaos on a large dendrite, with and without eq. 19 (not in the paper)",
    "Synapse i has the centre 0.3 + 0.02 i, as in the authors' code. Bars are 95% intervals. The "
    "paper says that chaos can collapse from 33 synapses up, and that slow diffusion restores it.",
    required_runs.tree_sizes,
    extensions.exponents_by_size,
    _draw_diffusion,
    run_length,
)
DRIFT = Figure(
    "Why the centres of Fig. 11 drift (not in the paper)",
    "Wide swings dwell below their centre, and eq. 23 makes up for that with a fixed extra rate "
    "above it. As damping narrows the swings, their bias vanishes faster than the extra does, and "
    "all centres rise. Compensating by the areas of the last two lobes follows the bias.",
    required_runs.COMPENSATIONS,
    extensions.drifts,
    _draw_drift,
    run_length,
)
EXPLORATION = Figure(
    "Does chaos explore better than periodic or random swings? (not in the paper)",
    "PuckWorld. The periodic and the random strengths copy the size and the mean frequency of a "
    "hidden chaotic tree with their centres and damping. Dots are seeds, and bars 95% intervals "
    "of the mean. The control is chaotic, with a constant modulator.",
    required_runs.EXPLORERS_WITH_EXAMPLES,
    extensions.explorations,
    _draw_exploration,
    run_length,
)
TRANSMITTER = Figure(
    "Learning with transmitter, by eqs 11 to 14 (proposed in the paper, and not simulated there)",
    "Means over seeds. Only synapse 0 gets transmitter, and so is active. In the last panel the "
    "modulator comes with it, or 30 s apart; q = 1 is Pavlovian learning, and q = 0 operant. The "
    "paper gives these equations no values, so all are ours.",
    required_runs.ALL_PULSES,
    extensions.pulses,
    _draw_pulses,
)
