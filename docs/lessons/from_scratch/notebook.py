# pyright: reportMissingImports=false

# %% [markdown]
# # 1. Learning from reward, from scratch
#
# An animal turns left at a junction, walks on, and finds food. By then the neurons that chose the
# turn have long been quiet. **How does a synapse find out that it was the one that helped?**
#
# You will build the standard answer in four parts: a noisy neuron, a memory in each synapse, a
# reward, and a task. On the way you will meet the two tools of all later lessons, the simulator
# Brian2 and the task library Gymnasium.
#
# Allow 90 minutes. The [start page](0_start_here.ipynb) explains how to use a lesson.

# %% [markdown] tags=["solution"]
# ## Timing plan
#
# | Minutes | Part | If time is short |
# |---|---|---|
# | 10 | The circuit and its equations | |
# | 15 | Brian2's notation, and seeds | Set it as reading beforehand |
# | 15 | One synapse, and Exercise 1.1 | |
# | 15 | Why it learns, and Exercise 1.2 | |
# | 20 | Gymnasium, the maze and the animation | Skip the animation |
# | 15 | Exercise 1.3, and what does not reproduce | Do it together, since later lessons use it |

# %% tags=["drawing"]
# Run this cell first. It holds the imports and the drawing code, which you need not read.
from functools import partial

import gymnasium
import matplotlib.pyplot as plt
import numpy as np
from brian2 import (
    Clock,
    Hz,
    Network,
    NeuronGroup,
    SpikeMonitor,
    StateMonitor,
    Synapses,
    ms,
    second,
)

from rewardspikes.environments.coupling import coupled_task
from rewardspikes.lessons.classroom import (
    Slider,
    before_and_after,
    check,
    panels,
    plot_seeds,
    sliders,
)
from rewardspikes.simulation import simulate
from rewardspikes.video.filming import film
from rewardspikes.video.scenes import Curves, Matrix, Scene, Spikes


def draw_trial(data, delay_ms):
    axes = panels(rows=3, sharex=True)
    for ax, name in zip(axes, ["x_pre", "elig", "w"], strict=True):
        ax.plot(data["time"], data[f"trace_{name}"][0, 0])
        ax.axvspan(0.15 + delay_ms / 1000, 0.2 + delay_ms / 1000, color="gold", alpha=0.4)
    axes[0].vlines(data["spikes_t"][0], -1, -0.2, color="black")
    axes[0].set(ylabel="Input x", title="Black: the neuron's spikes. Yellow: the reward")
    axes[1].set(ylabel="Trace e")
    axes[2].set(ylabel="Weight w", xlabel="Time (s)")


def draw_changes(trials):
    change, times = trials["trace_w"].values[:, 0, -1], trials["spikes_t"]
    spikes = ((times >= 0.05) & (times < 0.15)).sum("spikes_spike").values
    left, right = panels(2)
    left.scatter(spikes, change, s=8, alpha=0.3)
    left.set(xlabel="Spikes during the input", ylabel="Change of w, if rewarded")
    # The change is proportional to M, so a trial without reward would have given exactly 0.
    for name, rewarded in {"always": 1, "for 2 or more spikes": spikes >= 2}.items():
        changes = rewarded * change
        right.bar(name, changes.mean(), yerr=1.96 * changes.std() / np.sqrt(len(changes)))
    right.axhline(0, color="black", linewidth=0.8)
    right.set(xlabel="Rewarded", ylabel="Mean change (95% interval)")
    plt.show()


def draw_learning(reached, weights):
    left, right = panels(2)
    plot_seeds(left, np.arange(15, 151, 15), reached.reshape(8, 10, 15).mean(axis=2))
    left.axhline(0.5, color="grey", linestyle=":")
    left.set(xlabel="Episode", ylabel="Share that reach the goal", ylim=(0, 1.05))
    plot_seeds(right, range(13), weights[0::2], "goal on the left")
    plot_seeds(right, range(13), weights[1::2], "goal on the right")
    right.set(xlabel="Node (4 is the junction)", ylabel="Final weight", xticks=range(0, 13, 2))


def draw_seeds(reached):
    ax = panels()
    ax.bar_label(ax.bar(range(8), reached[:, -50:].mean(axis=1)), fmt="%.2f")
    ax.axhline(0.5, color="grey", linestyle=":")
    ax.set(xlabel="Seed", ylabel="Share of the last 50 episodes\nthat reach the goal")
    ax.set(ylim=(0, 1.1), title=f"All seeds together: {reached[:, -50:].mean():.0%}")
    plt.show()


def film_four_episodes(make_maze, weights):
    def build():
        network = make_maze(eta=0 * Hz, weights=weights)
        network.add(SpikeMonitor(network[n], name=f"{n}_spikes") for n in ("inputs", "neuron"))
        network.add(StateMonitor(network["neuron"], "rho", 0, name="rate"))
        return network

    def shown(recording):
        return [
            Spikes.of(recording, "inputs_spikes", "Input by node"),
            Curves.of(recording, "rate", "rho", "Rate (Hz)"),
            Spikes.of(recording, "neuron_spikes", "Neuron"),
            Matrix("Weights", weights[:, None], "Node", "Neuron"),
        ]

    def outcome(recording):
        return f"goal in {recording['paid_reward'].sum():.0f} of 4 episodes"

    duration = 4 * STEPS_PER_EPISODE * STAY
    return film(Scene(build, duration, shown, speed=1.5, outcome=outcome), seed=1)


# %% [markdown]
# ## The circuit
#
# Input cells report where the agent is. They drive one neuron, whose spikes decide where it goes.
# Only the synapses between them learn. The reward reaches all of those synapses alike.

# %% [markdown]
# ![The circuit of this lesson](diagram:from_scratch)

# %% [markdown]
# ## The equations
#
# **A noisy neuron.** Each spike of input $j$ adds 1 to a potential $x_j$, which then decays. The
# neuron fires at random, at a rate $\rho$ that rises with the weighted sum of its inputs:
#
# $$\frac{dx_j}{dt} = -\frac{x_j}{\tau_x}, \qquad u = \sum_j w_j x_j, \qquad
# \rho = \frac{\rho_\text{max}}{1 + \exp(-u - b)}$$
#
# The noise is essential. A neuron that always did the same could never find anything better.
#
# **An eligibility trace.** We call the actual spikes minus the expected spikes the neuron's
# *surprise*. Each synapse adds up the surprise while its own input is active, and slowly forgets
# it. This memory is called the eligibility trace:
#
# $$\frac{de_j}{dt} = -\frac{e_j}{\tau_e} + x_j\,\big(S - \rho\big)$$
#
# **A reward.** The trace changes nothing until a *modulator* arrives. That is a signal, such as
# dopamine, which the reward sends to all synapses:
#
# $$\frac{dw_j}{dt} = \eta\, M\, e_j$$
#
# A weight thus depends on the input, the output and the modulator. This is a *three-factor rule*.
#
# | Symbol | In the code | Meaning |
# |---|---|---|
# | $t$ | `t` | Time |
# | $x_j$ | `x` | The potential left by the recent spikes of input number $j$ |
# | $\tau_x$ | `tau_x` | Its time constant, 10 ms. In that time it falls to 37% |
# | $w_j$ | `w` | The weight of that input's synapse. It starts at 0, and may turn negative |
# | $u$ | `u` | The neuron's summed input |
# | $\rho$, $\rho_\text{max}$ | `rho`, `rho_max` | Its firing rate, and the highest rate, 100 Hz |
# | $b$ | `b` | Its bias, −1.8, which gives 14 Hz without input |
# | $S$ | | Its spike train: a brief pulse of area 1 at each spike, and else 0 |
# | $e_j$ | `elig` | The synapse's eligibility trace |
# | $\tau_e$ | `tau_e` | The trace's time constant |
# | $M$ | `M` | The modulator |
# | $\eta$ | `eta` | The learning rate |
#
# ## The same equations in Brian2
#
# Brian2 takes equations as text, and simulates them in small time steps of length `dt`. Ours are
# 1 ms long. You need only this much of its notation:
#
# | Notation | Meaning |
# |---|---|
# | `10 * ms`, `200 * Hz` | A number with a unit. Brian2 refuses equations whose units do not fit |
# | `dx/dt = -x/tau_x : 1` | A differential equation. The unit of `x` follows the colon |
# | `: 1`, `: Hz` | The variable has no unit, or is in hertz |
# | `M : 1` | A variable with no equation. It keeps its value until something sets it |
# | `x_pre`, `rho_post` | In a synapse: a variable of the sending cell, or of the receiving cell |
# | `(summed)` | The receiving cell gets the sum of this over all its synapses |
# | `(clock-driven)` | The synapse's equation is advanced in every time step |
# | `NeuronGroup(n, ...)` | `n` cells with the same equations. `i` is a cell's number, from 0 |
# | `threshold`, `reset` | When a cell fires, and what happens then |
# | `rand() < rho*dt` | True with probability `rho*dt`, so the cell fires at the rate `rho` |
# | `Synapses(a, b, ...)` | Synapses from `a` to `b`. `connect` joins senders `i` to receivers `j` |
# | `on_pre`, `on_post` | What a synapse does when the sending, or the receiving, cell fires |
# | `namespace`, `method` | The values of the constants, and how the equations are integrated |
# | `run_regularly` | A statement that is run in every time step |
# | `StateMonitor`, `SpikeMonitor` | They record variables, and the times of spikes |
#
# Find each equation in the cell below. The trace's equation is in two places: `SYNAPSE` has its
# smooth part, and `ON_OUTPUT_SPIKE` has the jump that $S$ causes at each spike.

# %%
INPUT = """
dx/dt = -x/tau_x : 1
seen : 1  # where the agent is; the maze will set it
"""
NEURON = """
u : 1
rho = rho_max/(1 + exp(-(u + b))) : Hz
M : 1
"""
SYNAPSE = """
u_post = w*x_pre : 1 (summed)
delig/dt = -elig/tau_e - x_pre*rho_post : 1 (clock-driven)
dw/dt = eta*M_post*elig : 1 (clock-driven)
"""
ON_OUTPUT_SPIKE = "elig += x_pre"
CONSTANTS = {"tau_x": 10 * ms, "input_rate": 200 * Hz, "rho_max": 100 * Hz, "b": -1.8}


def learner(n_inputs, active, values):
    """Inputs that fire while the condition `active` holds, a neuron, and the synapses between."""
    shared = {"clock": Clock(1 * ms), "namespace": CONSTANTS | values}
    inputs = NeuronGroup(
        n_inputs,
        INPUT,
        threshold=f"({active}) and rand() < input_rate*dt",
        reset="x += 1",
        method="exact",
        name="inputs",
        **shared,
    )
    neuron = NeuronGroup(1, NEURON, threshold="rand() < rho*dt", reset="", name="neuron", **shared)
    synapses = Synapses(
        inputs, neuron, SYNAPSE, on_post=ON_OUTPUT_SPIKE, method="euler", name="synapses", **shared
    )
    synapses.connect(i=np.arange(n_inputs), j=0)
    return inputs, neuron, synapses


# %% [markdown]
# ## Seeds
#
# A computer's random numbers come from a formula, which starts from a whole number called the
# *seed*. The same seed always gives the same run. Another seed is like another animal in the same
# experiment. `simulate` takes a function that builds a network, and runs it once for each seed.
# Here the neuron fires for one second with no input. Seed 0 is used twice.


# %%
def neuron_alone():
    inputs, neuron, synapse = learner(1, "False", {"tau_e": 300 * ms, "eta": 0 * Hz})
    return Network(inputs, neuron, synapse, SpikeMonitor(neuron, name="spikes"))


for seed in [0, 1, 2, 0]:
    data = simulate(neuron_alone, 1 * second, seeds=[seed])
    count, first = data["spikes_count"].item(), data["spikes_t"].min().item()
    print(f"Seed {seed}: {count} spikes, the first at {first:.3f} s")

# %% [markdown]
# ## One synapse, one late reward
#
# Now the input is active from 50 to 150 ms. After a delay, a reward sets $M = 1$ for 50 ms. In the
# code, `@sliders` gives the function below it one slider for each argument, and `partial` fills in
# the arguments of a function in advance.

# %% [markdown] tags=["predict"]
# > **Predict.** The input was active, and a reward followed. Must the weight grow?


# %%
def one_synapse(tau_e, delay):
    values = {"tau_e": tau_e, "delay": delay, "eta": 2 * Hz}
    inputs, neuron, synapse = learner(1, "t >= 50*ms and t < 150*ms", values)
    neuron.run_regularly("M = int(t >= 150*ms + delay and t < 200*ms + delay)")
    spikes = SpikeMonitor(neuron, name="spikes")
    trace = StateMonitor(synapse, ["x_pre", "elig", "w"], [0], name="trace")
    return Network(inputs, neuron, synapse, spikes, trace)


@sliders(
    seed=Slider("Seed", range(16)),
    tau_e=Slider("Time constant of the trace (ms)", [20, 50, 100, 300, 1000]),
    delay=Slider("Delay of the reward (ms)", [0, 100, 200, 400, 700]),
)
def one_trial(seed=0, tau_e=300, delay=200):
    data = simulate(partial(one_synapse, tau_e * ms, delay * ms), 1 * second, seeds=[seed])
    draw_trial(data, delay)


# %% [markdown]
# **Try it.** Step through the seeds, and count the spikes while the input is active. Then shorten
# the trace, and watch the scale of the weight's axis.
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# The weight can fall. We expect 1.4 spikes in those 100 ms. If the neuron happened to fire *less*,
# the trace is negative, and the reward teaches it to fire less. A reward reinforces whatever
# happened by chance before it, in either direction.
#
# </details>
#
# ### Exercise 1.1: how much is left?
#
# Once the input is silent, the trace only decays. Return the share of it, from 0 to 1, that is left
# after `delay`. Both arguments are plain numbers, in seconds. NumPy is there as `np`.


# %% tags=["exercise"]
def share_left(delay, tau_e):
    return np.exp(-delay / tau_e)  # SOLUTION


# %%
check("1.1", share_left)

# %% [markdown] tags=["solution"]
# **Solution.** With $x_j = 0$ the equation is $de/dt = -e/\tau_e$, so
# $e(t) = e(0) \exp(-t/\tau_e)$. At the sliders' first settings, $\exp(-200/300) = 0.51$ is left.
# A common slip is the straight line $1 - t/\tau_e$, which holds only for short delays.

# %% [markdown]
# ## Why it learns

# %% [markdown] tags=["predict"]
# > **Predict.** We repeat that trial with 400 seeds, each from $w = 0$. What is the *mean* change
# > of the weight if every trial is rewarded? And if a trial is rewarded only when the neuron fired
# > two or more spikes during the input?

# %%
trial = partial(one_synapse, 300 * ms, 200 * ms)
trials = simulate(trial, 0.5 * second, seeds=range(400), same_network=True)
draw_changes(trials)

# %% [markdown]
# Each dot is one trial. The black line on a bar is its *95% interval*, which shows how far the true
# mean may plausibly be from the one that we measured.
#
# <details><summary><b>What happened</b></summary>
#
# The surprise has a mean of zero, and so has the trace. A reward that comes whatever the neuron
# does therefore teaches nothing on average. With $\langle \cdot \rangle$ for the mean over trials,
# the mean change of the weight is proportional to $\langle M e \rangle$. Since
# $\langle e \rangle = 0$, that is the covariance of the modulator and the trace.
#
# So the synapse measures whether reward and surprise go together. It follows that we may subtract
# any constant from the reward, and the mean change stays the same. Such a constant is called a
# *baseline*.
#
# </details>
#
# ### Exercise 1.2: the trace, one step at a time
#
# An *Euler step* advances a variable by `dt` times its rate of change. Return the trace after one
# such step. `spike` is 1 if the neuron fired in this step, and else 0; it stands for $S\,dt$. All
# arguments are plain numbers: `rho` is in Hz, and `dt` and `tau_e` are in seconds.


# %% tags=["exercise"]
def next_trace(e, x, spike, rho, dt, tau_e):
    return e - dt * e / tau_e + x * (spike - rho * dt)  # SOLUTION


# %%
check("1.2", next_trace)

# %% [markdown] tags=["solution"]
# **Solution.** Multiply the trace's equation by $dt$. The decay gives $-e\,dt/\tau_e$, and the
# surprise gives $x\,(S\,dt - \rho\,dt)$, in which $S\,dt$ is `spike`. A common slip is
# `spike - rho`, which subtracts a rate from a count. Ask for the units.

# %% [markdown]
# ## A task from Gymnasium
#
# Gymnasium is a library of tasks that all work in the same way. `reset` starts an *episode*, and
# gives the first *observation*. `step` takes the agent's *action*, and gives the next observation,
# a *reward*, and whether the episode has ended (`terminated`) or run out of time (`truncated`).
#
# Our task is a maze in the shape of a T, and its observation is the number of the node at which the
# agent stands. The agent walks up the stem from node 0 to node 4. There, action 0 turns left and
# action 1 turns right. One arm ends in the goal: the left for an even seed, the right for an odd.
#
# ```text
# 8 - 7 - 6 - 5 - 4 - 9 - 10 - 11 - 12
#                 |
#           3, 2, 1, and the start, 0
# ```
#
# Play one episode by hand. Then change the action to 1, and play again.

# %%
env = gymnasium.make("rewardspikes/TMaze-v0")
node, info = env.reset(seed=0)
action = 0
terminated = False
while not terminated:
    node, reward, terminated, truncated, info = env.step(action)
    print(f"Node {node}, reward {reward}")

# %% [markdown]
# ## The task in the loop
#
# `coupled_task` lets the network play. It steps the task every 50 ms, and shows it to Brian2 as
# three groups: `observation`, `action` and `status`, which holds the reward.
#
# Each node gets an input cell that fires while the agent is there. The agent turns right if the
# neuron fired during its stay at the junction, and else left. At the end of an arm, $M$ is the
# reward minus the `baseline`, which is 0 for now. The three links `sense`, `act` and `modulate` are
# the arrows to and from the task in the diagram.

# %%
STAY, STEPS_PER_EPISODE = 50 * ms, 9


def maze(tau_e=200 * ms, eta=10 * Hz, baseline=0.0, other_reward=0.0, weights=0.0):
    task = coupled_task("rewardspikes/TMaze-v0", Clock(STAY), other_reward=other_reward)
    values = {"tau_e": tau_e, "eta": eta, "baseline": baseline}
    inputs, neuron, synapses = learner(13, "seen == i", values)
    synapses.w = weights

    sense = Synapses(task.observation, inputs, "seen_post = value_pre : 1 (summed)", dt=STAY)
    act = Synapses(neuron, task.action, on_pre="value_post = 1", clock=neuron.clock)
    task.action.run_regularly("value = 0")  # after each step of the task
    modulator = "M_post = terminated_pre*(reward_pre - baseline) : 1 (summed)"
    modulate = Synapses(task.status, neuron, modulator, namespace=values, dt=STAY, name="modulate")
    for link in (sense, act, modulate):
        link.connect(i=0, j=np.arange(len(link.target)))
    paid = StateMonitor(task.status, "reward", 0, name="paid")
    return Network(task.objects, inputs, neuron, synapses, sense, act, modulate, paid)


def train(episodes=150, **settings):
    """For each of 8 seeds: whether each episode reached the goal, and the final weights."""
    duration = episodes * STEPS_PER_EPISODE * STAY
    build = partial(maze, **settings)
    data = simulate(build, duration, seeds=range(8), final=["synapses.w"], same_network=True)
    rewards = data["paid_reward"].values.reshape(8, episodes, STEPS_PER_EPISODE)
    return rewards[:, :, -1] == 1, data["synapses_w"].values


# %% [markdown] tags=["predict"]
# > **Predict.** The reward comes 200 ms after the choice. How well is the maze learnt if $\tau_e$
# > is 10 ms, 200 ms or 10 s? Is a longer memory always better?


# %%
@sliders(
    tau_e=Slider("Time constant of the trace (ms)", [10, 30, 100, 200, 500, 2000, 10000]),
    eta=Slider("Learning rate (Hz)", [0, 1, 3, 10, 30, 100]),
)
def learning(tau_e=200, eta=3):
    reached, weights = train(tau_e=tau_e * ms, eta=eta * Hz)
    draw_learning(reached, weights)


# %% [markdown]
# Faint lines are single seeds, here and in every lesson, and a bold line is their mean. The dotted
# line is what guessing would give.
#
# <details><summary><b>What happened</b></summary>
#
# A trace much shorter than the delay has faded when the reward comes. A very long one still holds
# the surprises of earlier episodes, which have nothing to do with this reward, and so adds noise.
#
# Nobody told the network that only the junction matters. Node 3 shares a little of its credit,
# because its potential has not quite decayed at node 4. The other weights change too, but only by
# chance, since their surprise does not go with the reward.
#
# </details>
#
# ## Before and after
#
# Here are four episodes of seed 1 with learning switched off, first with the initial weights and
# then with the learnt ones. Press Play, and pause when the agent is at the junction.

# %%
reached, learnt = train(eta=3 * Hz)
before_and_after((film_four_episodes(maze, np.zeros(13)), film_four_episodes(maze, learnt[1])))

# %% [markdown]
# ## What does not reproduce
#
# This lesson has no paper, but it has a textbook claim: *the rule changes the weights so that the
# mean reward rises*. That is true of the average change. Let us see what single runs do when the
# goal still pays 1, and the other arm pays 0.8.

# %% [markdown] tags=["predict"]
# > **Predict.** How many of the 8 seeds will come to prefer the goal?

# %%
reached, weights = train(other_reward=0.8, baseline=0)
draw_seeds(reached)

# %% [markdown]
# In the best seed the rule works, and in the worst it learns the wrong thing. Both come from the
# same equations and the same constants. Once noise has pushed a weight far enough, the neuron
# always does the same, and so it stops learning.
#
# **Why that is worth knowing.** A paper's figure is often one run. In the lessons that follow, ask
# three things of each result. In how many seeds does it hold? What does a run do that cannot learn?
# And which choices did the paper leave open?
#
# ### Exercise 1.3: good and better
#
# A baseline can cure this. Change `baseline` in the last code cell, and run it again. Find a value
# with which the 8 seeds together reach the goal in at least 80% of their last 50 episodes.

# %% tags=["exercise"]
my_baseline = 0.9  # SOLUTION

# %%
check("1.3", my_baseline, train)

# %% [markdown] tags=["solution"]
# **Solution.** Both arms are rewarded, so without a baseline *every* choice is reinforced, and the
# large common part of the reward only adds noise. With a baseline of 0.9, the goal gives $M = +0.1$
# and the other arm $M = -0.1$. The mean update is the same, but its variance is far smaller. It
# need not lie between the rewards: values from about 0.5 to 1.2 pass. Lessons 2, 3 and 6 each have
# their own way to find a baseline.

# %% [markdown]
# ## Going further
#
# Is the expected rate needed in the trace? In the cell that defines `SYNAPSE`, delete
# `- x_pre*rho_post`, and run that cell again. The trace now counts only the spikes that came, which
# is plain *Hebbian* learning. Move one of the maze's sliders, and explain the weights that you see.
# Which way does the agent learn to turn? Undo your change afterwards.

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Students are likely to predict that the weight must grow. Take a vote before the first slider.
# - On the board: $\langle e \rangle = 0$ gives $\langle (R - B) e \rangle = \langle R e \rangle$
#   for a reward $R$ and any baseline $B$. Then ask which $B$ makes the variance smallest.
# - With a sigmoid rate, the exact gradient has a further factor $1 - \rho/\rho_\text{max}$. We
#   leave it out; it is positive, so each moment's contribution keeps its sign.
# - Going further: the Hebbian trace and the reward are never negative, so no weight can fall. The
#   neuron can only learn to fire more, and the agent can only learn to turn right.
