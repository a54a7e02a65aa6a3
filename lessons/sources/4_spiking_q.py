# pyright: reportMissingImports=false

# %% [markdown]
# # 4. Q-learning in counter synapses
#
# D. Shin et al. (2026), Frontiers in Neuroscience 20:1738140.
#
# Q-learning needs a table of values, a maximum, a subtraction and a multiplication. **Can a chip do
# all of that by counting spikes, and with how few bits?** The paper's synapses are up/down
# counters. It reports that three bits balance a pole, and two do not.
#
# You will follow one update spike by spike, train the circuit, and find out what it has really
# learnt. Lesson 1 helps, and so does having met Q-learning. Allow an hour.

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from rewardspikes import experiments
from rewardspikes.lessons.classroom import before_and_after, check, panels, plot_seeds, sliders
from rewardspikes.models.spiking_q import equations

# Runs are kept in the folder `results`. These are too short to be worth a second process.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## The equation, as four spike trains
#
# $Q(s, a)$ is the reward to be expected from taking action $a$ in state $s$. After a step to $s'$
# with reward $r$, Q-learning does (eq. 1 of the paper)
#
# $$Q(s, a) \leftarrow Q(s, a) + \alpha\,\big[\,r + \gamma \max_{a'} Q(s', a') - Q(s, a)\,\big]$$
#
# Each state and each action has a neuron. The synapse between them is a counter from 1 to
# $2^\text{bits}$ that holds $Q$. An action neuron fires $Q$ times in a window of 5 ms, and
# silences its rivals, which gives the maximum. In the window after a step, the counter that was
# just used counts:
#
# | Term | Spikes of | Counts |
# |---|---|---|
# | $r > 0$ | the reward neuron R | up |
# | $\gamma \max Q(s', \cdot)$ | the neurons γa, whose threshold is $1/\gamma$ times higher | up |
# | $r < 0$ | the penalty neuron P | down |
# | $Q(s, a)$ | the action neuron, delayed by 5 ms: Ad | down |
#
# Which counter was just used? The one with an eligibility trace `ET`, as in lesson 1. The pulse
# `alpha` is the window:

# %%
print(equations.COUNT)

# %% [markdown]
# > **Predict.** A counter holds 3. The reward is 1, the next state's best value is 6, $\alpha = 1$
# > and $\gamma = 0.99$. What does eq. 1 give? Which whole number will the counter hold?
# >
# > *Your prediction:*


# %%
@sliders(Q=range(1, 9), reward=range(-8, 4), best_next=range(1, 9), gamma=[0.25, 0.5, 0.75, 0.99])
def one_update(Q=3, reward=1, best_next=6, gamma=0.99):
    data = run(
        "spiking_q.script", counters=(Q, 1, best_next, 1), states=(0, 1), forced=(0, -1),
        rewards=(0, reward), gamma=gamma,
    ).sel(seed=0)  # fmt: skip
    top, bottom = panels(rows=2, sharex=True)
    trains = {"R": "R (up)", "G": "γa (up)", "P": "P (down)", "Ad": "Ad (down)"}
    times = [1000 * data[f"{name}_t"].values for name in trains]
    top.eventplot(times, colors=["green", "green", "firebrick", "firebrick"], linelengths=0.8)
    top.set(yticks=range(4), yticklabels=trains.values(), xlim=(18, 28))
    counter = data["Q"].values[0, 0]
    top.set_title(f"Eq. 1 gives {reward + gamma * best_next:.2f}; the counter, {counter[-1]:.0f}")
    bottom.step(1000 * data["time"], counter, where="post")
    bottom.set(xlabel="Time (ms); the window is yellow", ylabel="Counter", ylim=(0.5, 8.5))
    for ax in (top, bottom):
        ax.axvspan(19.95, 24.95, color="gold", alpha=0.2)


# %% [markdown]
# **Try it.** Does the result depend on the old `Q`? Should it?
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# Eq. 1 gives 6.94, but the counter ends at 6. A neuron cannot fire 5.94 times, so γa fires 5 times:
# a discount of 1% has become the loss of a whole level. The old value is counted away by Ad, as
# $\alpha = 1$ demands. It matters only where the counter hits 1 or 8 on the way, and loses spikes.
#
# </details>
#
# ### Exercise 4.1: the rule that the circuit really follows
#
# Return the 3-bit counter's value after an update with $\alpha = 1$ and $\gamma = 0.99$. Ignore
# limits hit on the way, but not at the end. The check runs the spiking circuit, and compares.


# %% tags=["exercise"]
def counter_after(reward, best_next):
    return min(max(reward + best_next - 1, 1), 8)  # SOLUTION


# %%
check("4.1", counter_after)

# %% [markdown]
# ### Exercise 4.2: enough bits
#
# In Gymnasium's CliffWalking, every step has a reward of −1, and the best path has 13 steps. The
# counters of the final state stay full. What is the fewest bits with which the value still falls
# at every step back along that path?

# %% tags=["exercise"]
bits_needed = 5  # SOLUTION

# %%
check("4.2", bits_needed)

# %% [markdown] tags=["solution"]
# **Solution.** Each step costs two levels, one for the penalty and one for the discount. Thirteen
# steps need 26 levels below the top, so 4 bits are too few and 5 will do. Try it with
# `run("spiking_q.train", env="CliffWalking-v1", bits=5, episodes=60, max_steps=100)`.

# %% [markdown]
# ## Balancing a pole
#
# The state is the pole's angle in six bins, with edges at 0, ±0.01° and ±0.1°, times its rate of
# turn in three, with edges at ±0.87° per second. State 18 is failure. The reward is 1 for each
# step, and −8 when the pole falls. All counters start full. In episode $k$ the agent explores with
# a chance of $\text{decay}^{\,k-1}$. An episode ends after 200 steps.
#
# > **Predict.** Put a reward of 1 into your answer to Exercise 4.1. What does a successful step
# > teach? Which counters will have changed after training?
# >
# > *Your prediction:*


# %%
@sliders(decay=[0, 0.3, 0.7, 0.9, 0.97], start_angle=[0, 0.001, 0.01, 0.05])
def learning(decay=0.7, start_angle=0):
    data = run(
        "spiking_q.train", seeds=range(4), episodes=40, epsilon_decay=decay, start_angle=start_angle
    )
    left, right = panels(2)
    plot_seeds(left, data["episode"], data["score_by_episode"])
    left.set(xlabel="Episode", ylabel="Steps balanced", ylim=(0, 205))
    table = right.imshow(data["Q"][0].T, vmin=1, vmax=8, aspect="auto")
    right.set(xlabel="State", xticks=range(0, 19, 3), title="Q of seed 0")
    right.set(yticks=[0, 1], yticklabels=["left", "right"])
    right.figure.colorbar(table)


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# The reward spike only makes up for the one that the discount loses, so a good step just copies the
# next state's best value. All news comes from the penalty. The circuit starts as an optimist and
# crosses out the actions that led to a fall; most counters stay full. That optimism explores too,
# which is why it can learn with a decay of 0.
#
# </details>
#
# ### Exercise 4.3: read the table
#
# Return the number of the state for an `angle` in degrees and a `spin` in degrees per second. Bins
# count from 0, from negative to positive. The angle's bin runs fastest, so states 0 to 5 have the
# lowest spin. Then look at the table above: is the crossed-out push the one you would avoid?


# %% tags=["exercise"]
def state_of(angle, spin):
    # BEGIN SOLUTION
    angle_bin = np.searchsorted([-0.1, -0.01, 0, 0.01, 0.1], angle)
    return angle_bin + 6 * np.searchsorted([-0.87, 0.87], spin)
    # END SOLUTION


# %%
check("4.3", state_of)

# %% [markdown]
# ## Before and after

# %%
three_bits = run("spiking_q.train", seeds=range(8))
before_and_after(three_bits.sel(seed=0))

# %% [markdown]
# ## What does not reproduce
#
# The paper gives its bin edges no unit, and can be read as updating at every step or only when the
# state changes. The reading `printed` takes radians and every step. You have been using `working`,
# which takes degrees and changes of state, and also zeroes the potentials at each step. It was
# picked from about 200 combinations. Here are both at two and three bits, with one dot per seed;
# and `working` once more, with the pole starting within ±0.05 rad as it does in Gymnasium.

# %%
train = partial(run, "spiking_q.train", seeds=range(8))
results = {
    "printed\n2 bits": train(reading="printed", bits=2),
    "printed\n3 bits": train(reading="printed"),
    "working\n2 bits": train(bits=2),
    "working\n3 bits": three_bits,
    "working, 3 bits\ntilted start": train(start_angle=0.05),
}
ax = panels()
for position, data in enumerate(results.values()):
    ax.scatter(position + np.linspace(-0.25, 0.25, 8), data["score"], s=18)
ax.set(xticks=range(len(results)), xticklabels=results, ylabel="Steps, in episodes 81 to 100")
plt.show()

# %% [markdown]
# **No reading gives the whole paper.** Under `printed`, two bits fail as reported, but so do many
# runs with three. Under `working`, three bits succeed, but so do most runs with two. With 56 seeds
# the four means are 12, 135, 179 and 200 (quoted from this model's page in the manual).
#
# **And it has not learnt to balance.** From an exactly upright start the task is deterministic, and
# a table that steers *one trajectory* is enough. Tilt the pole by under three degrees, and the
# score collapses.
#
# **Why that is worth knowing.** A score belongs to a task as much as to a learner, and "CartPole"
# names more than one task. Note also that runs end near 200 or near 10. A mean of 135 describes
# none of them, so look at the dots before you trust a mean, or a test that assumes a bell curve.
#
# **Going further.** Is the tilted start too hard for three bits, or for these bins? Find out with
# `learner="tabular"`, which keeps the bins and has floating-point values.

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Students round 6.94 to 7. The first slider is the moment to show that hardware truncates, and
#   that the truncation changes the algorithm.
# - In 4.2, the usual wrong answer is 4, from counting one level for each step.
# - Contrast with lessons 1 to 3: this rule learns *values* from the difference of two estimates,
#   so its trace has to bridge only one step, however late the fall comes.
# - The tabular learner fails from the tilted start too, so the counters are not to blame.
