# pyright: reportMissingImports=false

# %% [markdown]
# # 1. Learning from reward, from scratch
#
# An animal turns left at a junction, walks on, and finds food. By then the neurons that chose the
# turn have long been quiet. **How does a synapse find out that it was the one that helped?**
#
# You will build the standard answer in Brian2, in four parts: a noisy neuron, an eligibility
# trace, a reward, and a Gymnasium task in the loop. The five papers of the later lessons each vary
# one of these parts.
#
# You need Python with NumPy, and to know what $dx/dt = -x/\tau$ does. Allow an hour. Run each cell
# with Shift+Enter, and write down each **prediction** before you run the cell below it. A network
# is compiled when it is first used, which takes a few seconds.

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from brian2 import (
    BrianLogger,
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
from rewardspikes.lessons.classroom import before_and_after, check, panels, plot_seeds, sliders
from rewardspikes.simulation import simulate
from rewardspikes.video.filming import film
from rewardspikes.video.scenes import Curves, Matrix, Scene, Spikes

# %% [markdown]
# ## The equations
#
# **A noisy neuron.** A spike of input $j$ adds 1 to a potential $x_j$, which decays in
# $\tau_x$. The neuron fires at random, at a rate $\rho$ that rises with its summed input:
#
# $$u = \sum_j w_j x_j, \qquad \rho = \frac{\rho_\text{max}}{1 + e^{-(u + b)}}$$
#
# The noise is essential. A neuron that always did the same could never find anything better.
#
# **An eligibility trace.** Each synapse keeps a fading note of the neuron's *surprise*, the spikes
# $S(t)$ that came less the $\rho$ that were expected, at the times when its own input was active:
#
# $$\frac{de_j}{dt} = -\frac{e_j}{\tau_e} + x_j\,\big(S(t) - \rho\big)$$
#
# **A reward.** The note changes nothing until a modulator $M$, the same for all synapses, arrives:
#
# $$\frac{dw_j}{dt} = \eta\, M\, e_j$$
#
# Input, output and modulator make this a *three-factor rule*. In Brian2 it reads almost the same.
# The trace is called `elig`, because `e` is taken.

# %%
INPUT = "dx/dt = -x/tau_x : 1"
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


def learner(n_inputs, active, clock, values):
    """Inputs that fire while the expression `active` holds, a neuron, and the synapses between."""
    shared = {"clock": clock, "namespace": CONSTANTS | values}
    inputs = NeuronGroup(
        n_inputs, f"{INPUT}\nseen : 1", method="exact", name="inputs",
        threshold=f"({active}) and rand() < input_rate*dt", reset="x += 1", **shared,
    )  # fmt: skip
    neuron = NeuronGroup(1, NEURON, threshold="rand() < rho*dt", reset="", name="neuron", **shared)
    synapses = Synapses(
        inputs, neuron, SYNAPSE, on_post=ON_OUTPUT_SPIKE, method="euler", name="synapses", **shared
    )
    synapses.connect(i=np.arange(n_inputs), j=0)
    return inputs, neuron, synapses


# %% [markdown]
# ## One synapse, one late reward
#
# The input is active from 50 to 150 ms. Some time after that, a reward sets $M = 1$ for 50 ms.
#
# > **Predict.** The input was active, and a reward followed. Must the weight grow?
# >
# > *Your prediction:*


# %%
def one_synapse(tau_e, delay):
    values = {"tau_e": tau_e, "delay": delay, "eta": 2 * Hz}
    inputs, neuron, synapse = learner(1, "t >= 50*ms and t < 150*ms", Clock(1 * ms), values)
    neuron.run_regularly("M = int(t >= 150*ms + delay and t < 200*ms + delay)")
    return Network(
        inputs, neuron, synapse, SpikeMonitor(neuron, name="spikes"),
        StateMonitor(synapse, ["x_pre", "elig", "w"], [0], name="trace"),
    )  # fmt: skip


@sliders(seed=range(16), tau_e_ms=[20, 50, 100, 300, 1000], delay_ms=[0, 100, 200, 400, 700])
def one_trial(seed=0, tau_e_ms=300, delay_ms=200):
    data = simulate(partial(one_synapse, tau_e_ms * ms, delay_ms * ms), 1 * second, seeds=[seed])
    axes = panels(rows=3, sharex=True)
    for ax, name in zip(axes, ["x_pre", "elig", "w"], strict=True):
        ax.plot(data["time"], data[f"trace_{name}"][0, 0])
        ax.axvspan(0.15 + delay_ms / 1000, 0.2 + delay_ms / 1000, color="gold", alpha=0.4)
    axes[0].vlines(data["spikes_t"][0], -1, -0.2, color="black")
    axes[0].set(ylabel="Input x", title="Black: the neuron's spikes. Yellow: the reward")
    axes[1].set(ylabel="Trace e")
    axes[2].set(ylabel="Weight w", xlabel="Time (s)")


# %% [markdown]
# **Try it.** Step through the seeds, and count the spikes while the input is active. Then shorten
# the trace, and watch the scale of the weight's axis.
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# The weight can fall. If the neuron happened to fire *less* than expected, the trace is negative,
# and the reward teaches "do less". A reward reinforces the accident that came before it, whichever
# way that went.
#
# </details>
#
# ### Exercise 1.1: how much is left?
#
# Once the input is silent, the trace only decays. Return the share of it that is left after
# `delay`. Both arguments are in seconds.


# %% tags=["exercise"]
def share_left(delay, tau_e):
    return np.exp(-delay / tau_e)  # SOLUTION


# %%
check("1.1", share_left)

# %% [markdown]
# ## Why it learns
#
# > **Predict.** Repeat that trial 400 times, each from $w = 0$. What is the *mean* change of the
# > weight if every trial is rewarded? And if only trials with two or more spikes during the input
# > are?
# >
# > *Your prediction:*

# %%
trials = simulate(partial(one_synapse, 300 * ms, 200 * ms), 0.5 * second, seeds=range(400))
change = trials["trace_w"].values[:, 0, -1]
spikes = ((trials["spikes_t"] >= 0.05) & (trials["spikes_t"] < 0.15)).sum("spikes_spike").values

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

# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# Surprise has a mean of zero, and so has the trace. A reward that comes whatever the neuron does
# therefore teaches nothing on average. In general,
#
# $$\langle \Delta w \rangle \propto \langle M e \rangle = \operatorname{Cov}(M, e)$$
#
# The synapse measures whether reward and surprise go together. It follows that we may subtract any
# constant from the reward without changing the mean. Remember that for Exercise 1.3.
#
# </details>
#
# ### Exercise 1.2: the trace, one step at a time
#
# Write one Euler step of the trace. `spike` is 1 if the neuron fired in this step, and else 0.
# `rho` is in Hz, and `dt` and `tau_e` are in seconds.


# %% tags=["exercise"]
def next_trace(e, x, spike, rho, dt, tau_e):
    return e - dt * e / tau_e + x * (spike - rho * dt)  # SOLUTION


# %%
check("1.2", next_trace)

# %% [markdown]
# ## A task in the loop
#
# `rewardspikes/TMaze-v0` is a Gymnasium task with 13 nodes. The agent walks up a stem, turns left
# or right at node 4, and is paid at the end of one arm, four steps later. `coupled_task` steps any
# Gymnasium task on a clock of your choice, here every 50 ms, and shows it to the network as three
# groups: `observation`, `action` and `status`.
#
# Each node gets an input that fires while the agent is there. The agent turns right if the neuron
# fired during its stay at the junction. At the end of an arm, $M$ is the reward less a `baseline`.
#
# > **Predict.** The reward comes 200 ms after the choice. Sketch how well the maze is learnt
# > against $\tau_e$, from 10 ms to 10 s. Is a longer memory always better?
# >
# > *Your prediction:*

# %%
STAY, STEPS_PER_EPISODE = 50 * ms, 9
BrianLogger.suppress_name("synapses_dt_mismatch")  # the neuron is meant to outpace the task


def maze(tau_e=200 * ms, eta=10 * Hz, baseline=0.0, other_reward=0.0, weights=0.0):
    task = coupled_task("rewardspikes/TMaze-v0", Clock(STAY), other_reward=other_reward)
    values = {"tau_e": tau_e, "eta": eta, "baseline": baseline}
    inputs, neuron, synapses = learner(13, "seen == i", Clock(1 * ms), values)
    synapses.w = weights

    sense = Synapses(task.observation, inputs, "seen_post = value_pre : 1 (summed)", dt=STAY)
    act = Synapses(neuron, task.action, on_pre="value_post = 1", clock=neuron.clock)
    task.action.run_regularly("value = 0")  # after each step of the task
    modulator = "M_post = terminated_pre*(reward_pre - baseline) : 1 (summed)"
    modulate = Synapses(task.status, neuron, modulator, namespace=values, dt=STAY)
    for link in (sense, act, modulate):
        link.connect(i=0, j=np.arange(len(link.target)))
    paid = StateMonitor(task.status, "reward", 0, name="paid")
    return Network(task.objects, inputs, neuron, synapses, sense, act, modulate, paid)


def train(episodes=150, **settings):
    """For each of 8 seeds: whether each episode reached the goal, and the final weights."""
    duration = episodes * STEPS_PER_EPISODE * STAY
    data = simulate(partial(maze, **settings), duration, seeds=range(8), final=["synapses.w"])
    rewards = data["paid_reward"].values.reshape(8, episodes, STEPS_PER_EPISODE)
    return rewards[:, :, -1] == 1, data["synapses_w"].values


@sliders(tau_e_ms=[10, 30, 100, 200, 500, 2000, 10000], eta_Hz=[0, 1, 3, 10, 30, 100])
def learning(tau_e_ms=200, eta_Hz=3):
    reached, weights = train(tau_e=tau_e_ms * ms, eta=eta_Hz * Hz)
    left, right = panels(2)
    plot_seeds(left, np.arange(15, 151, 15), reached.reshape(8, 10, 15).mean(axis=2))
    left.axhline(0.5, color="grey", linestyle=":")
    left.set(xlabel="Episode", ylabel="Share that reach the goal", ylim=(0, 1.05))
    plot_seeds(right, range(13), weights[0::2], "goal on the left")
    plot_seeds(right, range(13), weights[1::2], "goal on the right")
    right.set(xlabel="Node (4 is the junction)", ylabel="Final weight", xticks=range(0, 13, 2))


# %% [markdown]
# Faint lines are single seeds, here and in every lesson, and a bold line is their mean.
#
# <details><summary><b>What happened</b></summary>
#
# A trace much shorter than the delay has faded when the reward comes. A very long one still holds
# the accidents of earlier episodes, which have nothing to do with this reward, and so adds noise.
#
# Nobody told the network that only the junction matters. Node 3 shares a little of its credit,
# because its potential has not quite decayed at node 4. The other weights change too, but only by
# chance, since their surprise does not go with the reward.
#
# </details>
#
# ## Before and after
#
# Four episodes of seed 1 with learning switched off, first with the initial weights and then with
# the learnt ones.


# %%
def take(weights):
    def build():
        network = maze(eta=0 * Hz, weights=weights)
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


_, learnt = train(eta=3 * Hz)
before_and_after((take(np.zeros(13)), take(learnt[1])))

# %% [markdown]
# ### Exercise 1.3: good and better
#
# Now the other arm pays 0.8, and the goal still pays 1. Run `train(other_reward=0.8)` in a new
# cell: many seeds settle on the worse arm. Choose a `baseline` that cures this. The check trains
# your maze with it, and wants the goal in 80% of the last 50 episodes.

# %% tags=["exercise"]
my_baseline = 0.9  # SOLUTION

# %%
check("1.3", my_baseline, train)

# %% [markdown] tags=["solution"]
# **Solution.** Both arms are rewarded, so without a baseline *every* accident is reinforced, and
# the large common part of the reward only adds noise. With a baseline near the mean reward, the
# goal gives $M = +0.1$ and the other arm $M = -0.1$. The mean update is the same; its variance is
# far smaller. Lessons 2, 3 and 6 each have their own way to find such a baseline.

# %% [markdown]
# ## What does not reproduce
#
# This lesson has no paper, but it has a textbook claim: *the rule climbs the gradient of the mean
# reward*. That is true of the average update. Here is what single runs do, with two good arms and
# no baseline.

# %%
reached, _ = train(other_reward=0.8)
ax = panels()
ax.bar(range(8), reached[:, -50:].mean(axis=1))
ax.axhline(0.5, color="grey", linestyle=":")
ax.set(xlabel="Seed", ylabel="Goal, last 50 episodes", ylim=(0, 1))
plt.show()

# %% [markdown]
# Show the best seed, and the rule works. Show the worst, and it learns the wrong thing. Both come
# from the same equations and the same numbers: once noise has pushed a weight far enough, the
# neuron stops surprising itself, and so stops learning.
#
# **Why that is worth knowing.** A paper's figure is often one run. In the lessons that follow, ask
# of each result: in how many seeds does it hold, against what control, and under which choices
# that the text left open?
#
# **Going further.** Let the baseline learn, as a running mean of the reward. Or remove
# `- x_pre*rho_post` from the trace, which leaves plain Hebbian learning, and explain why the agent
# then only ever learns to turn right.

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Most students predict that the weight must grow. Take a vote before the first slider.
# - A common slip in 1.2 is `spike - rho`: a count less a rate. Ask for the units.
# - On the board: $\langle e \rangle = 0$ gives $\langle (R - b) e \rangle = \langle R e \rangle$.
#   Then ask which $b$ makes the variance smallest.
# - With a sigmoid rate, the exact gradient has a further factor $1 - \rho/\rho_\text{max}$. We
#   leave it out; it is positive, so each moment's contribution keeps its sign.
