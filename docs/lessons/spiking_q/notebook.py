# pyright: reportMissingImports=false

# %% [markdown]
# # 4. Q-learning in counter synapses
#
# D. Shin et al. (2026), Frontiers in Neuroscience 20:1738140.
#
# Q-learning is a classic way to learn from reward. It keeps a table that says how good each action
# is in each situation. **Can a chip do that by counting spikes, and with how few bits?** The
# paper's synapses are counters that go up and down. It reports that counters of three bits can
# balance a pole, and counters of two cannot.
#
# You will follow one update spike by spike, train the circuit, and find out what it has really
# learnt. You need [lesson 1](1_from_scratch.ipynb). Allow an hour.

# %% [markdown] tags=["solution"]
# ## Timing plan
#
# | Minutes | Part | If time is short |
# |---|---|---|
# | 15 | Q-learning, and the circuit | Five minutes will do if the class knows Q-learning |
# | 15 | One update, and Exercises 4.1 and 4.2 | Set 4.2 as homework |
# | 20 | The pole, Exercise 4.3, and the animation | Skip the exercise |
# | 10 | What does not reproduce | |

# %% tags=["drawing"]
# Run this cell first. It holds the imports and the drawing code, which you need not read.
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

from rewardspikes import experiments
from rewardspikes.lessons.classroom import (
    Slider,
    before_and_after,
    check,
    panels,
    plot_seeds,
    sliders,
)


def draw_update(data, exact):
    top, bottom = panels(rows=2, sharex=True)
    trains = {"R": "R (up)", "G": "G (up)", "P": "P (down)", "Ad": "Ad (down)"}
    times = [1000 * data[f"{name}_t"].values for name in trains]
    top.eventplot(times, colors=["green", "green", "firebrick", "firebrick"], linelengths=0.8)
    top.set(yticks=range(4), yticklabels=trains.values(), xlim=(18, 28))
    counter = data["Q"].values[0, 0]
    top.set_title(f"Eq. 1 gives {exact:.2f}, and the counter ends at {counter[-1]:.0f}")
    bottom.step(1000 * data["time"], counter, where="post")
    bottom.set(xlabel="Time (ms); the window is yellow", ylabel="Counter", ylim=(0.5, 8.5))
    for ax in (top, bottom):
        ax.axvspan(19.95, 24.95, color="gold", alpha=0.2)


def draw_training(data):
    left, right = panels(2)
    plot_seeds(left, data["episode"], data["score_by_episode"])
    left.set(xlabel="Episode", ylabel="Steps balanced", ylim=(0, 205))
    table = right.imshow(data["Q"][0].T, vmin=1, vmax=8, aspect="auto")
    right.set(xlabel="State", xticks=range(0, 19, 3), title="Q of seed 0")
    right.set(yticks=[0, 1], yticklabels=["push\nleft", "push\nright"])
    right.figure.colorbar(table)


def draw_scores(runs):
    ax = panels()
    for position, data in enumerate(runs.values()):
        ax.scatter(position + np.linspace(-0.25, 0.25, data.sizes["seed"]), data["score"], s=18)
    ax.set(xticks=range(len(runs)), xticklabels=[name.replace(", ", "\n") for name in runs])
    ax.set(ylabel="Steps balanced,\nin the last 20 episodes", ylim=(0, 210))
    plt.show()


# %%
# `run` simulates one of a paper's experiments, on one core. It keeps each run in `results`.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## Q-learning
#
# A *state* is one of the situations that the agent can tell apart. The *value* of an action in a
# state is the total reward that the agent expects from then on. The agent mostly takes the action
# with the highest value. After each step, it corrects the value that it used (eq. 1 of the paper):
#
# $$Q(s, a) \leftarrow Q(s, a) + \alpha\,\big[\,r + \gamma \max_{a'} Q(s', a') - Q(s, a)\,\big]$$
#
# | Symbol | Meaning |
# |---|---|
# | $s$, $a$ | The state in which the agent was, and the action that it took |
# | $Q$ | The table of values. The arrow means that the entry is replaced |
# | $r$, $s'$ | The reward that the agent got, and the state that it reached |
# | $a'$ | Any action in that new state. The maximum picks the best value there |
# | $\gamma$ | The *discount*, from 0 to 1. A reward counts $\gamma$ times as much one step later |
# | $\alpha$ | The *learning rate*, from 0 to 1: the share of the error that is corrected |
#
# The square bracket is the error: what the step turned out to be worth, minus what the table said.
# The paper has $\gamma = 0.99$ and $\alpha = 1$, so the new value simply replaces the old one.
#
# ## The circuit
#
# Each state and each action has a neuron. The synapse between them is a counter that holds $Q$.
# With 3 bits it has $2^3$ levels, from 1 to 8. An action neuron fires $Q$ times in 5 ms. The one
# with the highest value silences its rivals, and that gives the maximum. When the agent is to try
# a random action, the neurons E silence all the others.

# %% [markdown]
# ![The circuit of spiking Q-learning](diagram:spiking_q)

# %% [markdown]
# After each step, the counter that was just used is open for a window of 5 ms. An eligibility
# trace marks which one that is. Each term of the error arrives as spikes, and each spike moves the
# counter by one level:
#
# | Term | Comes as the spikes of | Counts |
# |---|---|---|
# | $r$, if positive | R, the reward neuron | up |
# | $\gamma \max Q(s', a')$ | G, a copy of the action neurons with a higher threshold | up |
# | $r$, if negative | P, the penalty neuron | down |
# | $Q(s, a)$ | Ad, the earlier spikes of the action neuron A, delayed by 5 ms | down |
#
# The threshold of G, which the paper calls γa, is $1/\gamma$ times as high. So it fires $\gamma$
# times as often. The learning rate $\alpha$ is the share of the 5 ms for which the window is open.

# %% [markdown] tags=["predict"]
# > **Predict.** A counter holds 3. The reward is 1, and the next state's best value is 6. What does
# > eq. 1 give, with $\alpha = 1$ and $\gamma = 0.99$? Which whole number will the counter hold?


# %%
@sliders(
    old=Slider("The counter's old value", range(1, 9)),
    reward=Slider("Reward", range(-8, 4)),
    best_next=Slider("Best value in the next state", range(1, 9)),
    gamma=Slider("Discount", [0.25, 0.5, 0.75, 0.99]),
)
def one_update(old=3, reward=1, best_next=6, gamma=0.99):
    # The circuit is led from state 0, by action 0, to state 1.
    data = run(
        "spiking_q.script",
        counters=(old, 1, best_next, 1),
        states=(0, 1),
        forced=(0, -1),
        rewards=(0, reward),
        gamma=gamma,
    )
    draw_update(data.sel(seed=0), exact=reward + gamma * best_next)


# %% [markdown]
# **Try it.** Does the result depend on the counter's old value? Should it?
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# Eq. 1 gives 6.94, but the counter ends at 6. A neuron cannot fire 5.94 times, so G fires 5 times.
# The old value is counted away by Ad, as $\alpha = 1$ demands. It matters only if the counter hits
# 1 or 8 on the way, because spikes are then lost.
#
# </details>
#
# ### Exercise 4.1: the rule that the circuit really follows
#
# Return the value of the 3-bit counter after an update with $\alpha = 1$ and $\gamma = 0.99$. Both
# arguments are whole numbers. Assume that no spike is lost on the way, but keep the result within
# the counter's range. The check runs the spiking circuit, and compares.


# %% tags=["exercise"]
def counter_after(reward, best_next):
    return min(max(reward + best_next - 1, 1), 8)  # SOLUTION


# %%
check("4.1", counter_after)

# %% [markdown] tags=["solution"]
# **Solution.** For any value from 1 to 8, 0.99 times that value rounds *down* to one less. So the
# result is the reward plus the next value minus 1, kept between 1 and 8. A discount of 1% has
# become the loss of a whole level. Students are likely to round 6.94 up to 7, but hardware that
# counts spikes truncates, and that changes the algorithm.

# %% [markdown]
# ### Exercise 4.2: enough bits
#
# In Gymnasium's task CliffWalking, every step has a reward of −1, and the best path to the goal has
# 13 steps. The counters of the goal stay full. To guide the agent, the value must fall at every
# step back along that path. What is the smallest number of bits that allows this?

# %% tags=["exercise"]
bits_needed = 5  # SOLUTION

# %%
check("4.2", bits_needed)

# %% [markdown] tags=["solution"]
# **Solution.** Each step costs two levels, one for the penalty and one for the discount. Thirteen
# steps need 26 levels below the top, so the 16 levels of 4 bits are too few, and the 32 of 5 bits
# will do. The likely wrong answer is 4, from counting one level for each step.

# %% [markdown]
# ## Balancing a pole
#
# In the task CartPole, a pole stands on a cart. In each step the agent pushes the cart to the left
# or to the right. An episode ends when the pole tilts by 12°, or after 200 steps. The reward is 1
# for each step, and −8 when the pole falls.
#
# A table needs a finite number of states, so the measurements are sorted into *bins*. The pole's
# angle has six bins, with edges at −0.1°, −0.01°, 0°, 0.01° and 0.1°. Its *spin*, or rate of turn,
# has three, with edges at −0.87° and 0.87° per second. Positive means to the right. That makes the
# states 0 to 17, and state 18 is the fallen pole.
#
# All counters start full. The agent *explores* by sometimes acting at random. The chance of that is
# 1 in the first episode, and is multiplied by a constant factor after each.

# %% [markdown] tags=["predict"]
# > **Predict.** Put a reward of 1 into your answer to Exercise 4.1. What does a successful step
# > teach? Which counters will have changed after training?


# %%
@sliders(
    decay=Slider("Exploration kept per episode", [0, 0.3, 0.7, 0.9, 0.97]),
    tilt=Slider("Largest tilt at the start (radians)", [0, 0.001, 0.01, 0.05]),
)
def learning(decay=0.7, tilt=0):
    data = run(
        "spiking_q.train", seeds=range(4), episodes=40, epsilon_decay=decay, start_angle=tilt
    )
    draw_training(data)


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# A successful step just copies the next state's best value, so all news comes from the penalty. The
# circuit starts by expecting the best of every action, and crosses out those that led to a fall.
# Most counters stay full. An untried action therefore looks good, and that explores too. It is why
# the circuit can learn when no random exploration is kept.
#
# </details>
#
# ### Exercise 4.3: read the table
#
# Return the number of the state for an `angle` in degrees and a `spin` in degrees per second. Bins
# are numbered from 0, from negative to positive. States 0 to 5 are the six angles at the lowest
# spin, states 6 to 11 are those at the middle spin, and so on. Then look at the dark entries of the
# table above. Are they the pushes that you would avoid?


# %% tags=["exercise"]
def state_of(angle, spin):
    # BEGIN SOLUTION
    angle_bin = sum(angle > edge for edge in [-0.1, -0.01, 0, 0.01, 0.1])
    spin_bin = sum(spin > edge for edge in [-0.87, 0.87])
    return angle_bin + 6 * spin_bin
    # END SOLUTION


# %%
check("4.3", state_of)

# %% [markdown] tags=["solution"]
# **Solution.** A value's bin is the number of edges below it, and each bin of spin is worth six
# states. In state 17 the pole leans right and is falling right, so the cart must move right to get
# under it. State 0 is the mirror image. Not every dark entry makes such sense: with
# $\alpha = 1$, an action is crossed out after one fall, even if it was too late for any push.

# %% [markdown]
# ## Before and after

# %%
train = partial(run, "spiking_q.train", seeds=range(8))
before_and_after(train(bits=3).sel(seed=0))

# %% [markdown]
# ## What does not reproduce
#
# The paper gives its bin edges no unit, and leaves other details open. We tried three *readings*,
# or ways to fill those gaps:
#
# | Reading | Its main choices |
# |---|---|
# | `printed` | The edges are in radians, and the circuit learns at every step |
# | `working` | Used so far. The edges are in degrees, and it learns when the state changes |
# | `calibrated` | Like `working`, with far wider bins, random ties and a little noise |
#
# Here is each with two and with three bits. One dot is one seed.

# %%
scores = {}
for reading in ["printed", "working", "calibrated"]:
    for bits in [2, 3]:
        scores[f"{reading}, {bits} bits"] = train(reading=reading, bits=bits)
draw_scores(scores)

# %% [markdown]
# **Only a fitted reading gives the paper's main result.** Under `printed`, two bits fail as
# reported, but so do many runs with three. Under `working`, three bits succeed, but so do most runs
# with two. `calibrated` shows both halves, but we tuned it until it did. It shows that the result
# is possible, and is no evidence for it. In our longer runs it also does worse with four or five
# bits than with three, against the paper. And nearly half of its gap between two and three bits
# comes from the tick on which the reward spike falls, and not from the width. The manual's page
# `docs/reproduction.md` has every test.
#
# **A high score need not mean that it can balance.** So far the pole has started exactly upright.

# %% [markdown] tags=["predict"]
# > **Predict.** Gymnasium's own CartPole starts with a random tilt of up to 0.05 radians, which is
# > under 3°. Which readings will still learn with three bits?

# %%
tilted = partial(train, start_angle=0.05)
draw_scores({name: tilted(reading=name) for name in ["printed", "working", "calibrated"]})

# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# `working` collapses. From an exactly upright start nothing in the task is random, so a table that
# steers *one path* is enough, and that is all it had learnt. The wider bins of `calibrated` can
# tell a small tilt from a large one.
#
# </details>

# %% [markdown]
# **Why that is worth knowing.** A score belongs to a task as much as to a learner, and "CartPole"
# names more than one task. Note also that most runs end near 200 or near 10. Their mean describes
# none of them, so look at the dots before you trust a mean.
#
# ## Going further
#
# Is the tilted start too hard for three bits, or for the narrow bins of `working`? The learner
# `tabular` is ordinary Q-learning, with the same bins and with exact numbers in its table. Decide
# what each outcome would mean, and then run the cell.

# %%
draw_scores({"counters, tilted": tilted(), "exact table, tilted": tilted(learner="tabular")})

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Contrast this rule with lessons 1 to 3. It learns *values* from the difference of two estimates,
#   so its trace has to bridge only one step, however late the fall comes.
# - To discuss: the edges of `calibrated` are those of a classic study of 1983, and the printed ones
#   look like the same edges in radians, cut to two decimals. What would you ask the authors?
# - Going further: the exact table fails from the tilted start too, so the bins are to blame and not
#   the counters.
