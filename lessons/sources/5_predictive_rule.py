# pyright: reportMissingImports=false

# %% [markdown]
# # 5. The reward-driven predictive rule
#
# An excerpt of a Chinese thesis, without author or title, that extends M. Saponati and M. Vinck
# (2023), *Nature Communications* 14, 4985.
#
# A neuron that learns to predict its inputs comes to fire at the *start* of a familiar sequence.
# But it learns whatever is common, useful or not. **Can reward make it learn the sequence that
# matters instead?**
#
# You will watch anticipation appear, select a rare sequence, lay down a route in a maze, and test
# whether this rule's "eligibility trace" deserves the name. You need lesson 1. Allow an hour.

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from brian2 import ms
from rewardspikes import experiments
from rewardspikes.lessons.classroom import before_and_after, check, panels, plot_seeds, sliders

# Runs are kept in the folder `results`. These are too short to be worth a second process.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## A neuron that predicts
#
# Time goes in steps. A leaky neuron sums its filtered inputs $\mathbf x$, and fires ($s = 1$) above
# a threshold. It takes $v\,\mathbf w$ as its prediction of the next input:
#
# $$v_t = \alpha\,v_{t-1} + \mathbf w \cdot \mathbf x_t - v_\text{th}\,s_{t-1}, \qquad
# \boldsymbol\epsilon = \mathbf x_t - v_{t-1}\,\mathbf w$$
#
# It descends the gradient of $\tfrac12 |\boldsymbol\epsilon|^2$. A weight affects the error
# directly, and also through $v$. The trace $\mathbf p_t = \alpha\,\mathbf p_{t-1} + \mathbf x_t$ is
# $\partial v/\partial \mathbf w$. The thesis multiplies the step by a reward $R$:
#
# $$\Delta \mathbf w = \eta\,R\,\big(\boldsymbol\epsilon\,v +
# (\boldsymbol\epsilon \cdot \mathbf w)\,\mathbf p\big)$$
#
# As Saponati and Vinck do, our runs also scale each change by its own weight.
#
# > **Predict.** Input 1 always fires at 4 ms and input 2 at 8 ms. Their weights start equal. Which
# > one grows, and what becomes of the time of the neuron's first spike?
# >
# > *Your prediction:*


# %%
@sliders(t2_ms=[2, 5, 8, 12, 20, 40], reward=[0, 0.25, 0.5, 1, 2])
def two_inputs(t2_ms=8, reward=1):
    data = run("predictive_rule.two_inputs", t2=t2_ms * ms, reward=reward).sel(seed=0)
    left, right = panels(2)
    left.plot(data["epoch"], data["w1_by_epoch"], label="input 1, at 4 ms")
    left.plot(data["epoch"], data["w2_by_epoch"], label=f"input 2, at {t2_ms} ms")
    left.set(xlabel="Trial", ylabel="Weight")
    left.legend(frameon=False)
    right.plot(data["epoch"], 1000 * data["first_spike_by_epoch"], color="black")
    for time, line in zip((4, t2_ms), left.lines, strict=True):
        right.axhline(time, color=line.get_color(), linestyle=":")
    right.set(xlabel="Trial", ylabel="First spike, if any (ms)", xlim=left.get_xlim())


# %% [markdown]
# **Try it.** Put input 2 first. Then move it so late that $v$ has forgotten input 1.
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# The earlier input predicts the later one, and gains. The later one is predicted, and loses. In the
# end the neuron fires *before* input 2 arrives. The reward only sets the pace: unlike in lesson 1,
# the direction of learning does not depend on it.
#
# </details>
#
# ### Exercise 5.1: the update
#
# Return $\Delta \mathbf w$ as in the equation above, without the scaling by the weight. `x`, `w`
# and `p` are NumPy arrays. The check compares it with a numerical gradient of the squared error.


# %% tags=["exercise"]
def weight_change(x, v, w, p, eta, R):
    # BEGIN SOLUTION
    error = x - v * w
    return eta * R * (error * v + (error @ w) * p)
    # END SOLUTION


# %%
check("5.1", weight_change)

# %% [markdown]
# ## Choosing the rare sequence
#
# The thesis adds a *temporal trace* $\boldsymbol\xi$, a memory of what $\mathbf p$ looks like
# during the rewarded sequence. A consistency factor $\Gamma$ compares the two, and input that does
# not match is weakened:
#
# $$\Gamma = \exp\Big(-\frac{|\boldsymbol\xi - \mathbf p|^2}{2\sigma^2}\Big), \qquad
# \Delta \mathbf w = \eta\,R\,\big(\boldsymbol\epsilon\,v + (\boldsymbol\epsilon \cdot \mathbf w)\,
# \mathbf p - \mu\,(1 - \Gamma)\,\mathbf p\big)$$
#
# Inputs 0 to 9 fire in order as the target, with $R = 1$. Inputs 10 to 19 are a distractor, which
# comes three times as often, with $R = 0.5$. Inputs 20 to 29 are only noise.
#
# > **Predict.** With $\mu = 0$, which sequence does the neuron come to answer: the better paid or
# > the more common?
# >
# > *Your prediction:*


# %%
@sliders(mu=[0, 0.01, 0.05, 0.15], distractor_R=[0, 0.1, 0.25, 0.5, 1])
def selection(mu=0, distractor_R=0.5):
    data = run("predictive_rule.selection", seeds=range(4), mu=mu, baseline=distractor_R)
    left, right = panels(2)
    plot_seeds(left, data["epoch"], data["weights"][:, :, :10].max("input"), "target")
    plot_seeds(left, data["epoch"], data["weights"][:, :, 10:20].max("input"), "distractor")
    left.set(xlabel="Block of four trials", ylabel="Largest weight")
    for name in ("target", "distractor"):
        right.bar(name, data[f"{name}_response"].mean())
    right.set(ylabel="Share of tests answered", ylim=(0, 1.05))


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# The common one: three trials at half the pace outweigh one at full pace. A little suppression
# turns that round. With $\mu = 0$, how low must the distractor's reward be for the target to win?
#
# </details>
#
# ### Exercise 5.2: too much of a good thing
#
# $\Gamma$ is below 1 on the target too, since its spikes jitter and $\boldsymbol\xi$ starts empty.
# Find the $\mu$ at which the neuron falls silent, to within 0.05: at your value it misses most
# targets, and at 0.05 less it answers most. Use `run` as the slider does.

# %% tags=["exercise"]
too_much_mu = 0.25  # SOLUTION

# %%
check("5.2", too_much_mu)

# %% [markdown]
# ## Before and after: replay in a maze
#
# In lesson 1's maze, each node now has a grid cell, linked both ways to its neighbours by this
# rule. The agent takes the arm in which more cells have fired. Each film is one episode of 110 ms,
# much slowed, and then three probes in which the agent stands still and one cell is cued: the
# start, the left end and the right end.

# %%
maze = run("predictive_rule.t_maze", seeds=range(4))
print("Share of the last 20 episodes that reach the goal, by seed:", maze["goal_choices"].values)
before_and_after(maze.sel(seed=0))

# %% [markdown]
# After learning, the whole route fires within a few milliseconds of the first step, ahead of the
# agent. A cue at the start replays it forwards, a cue at the goal backwards, and the other arm
# stays dark. (The untrained agent tosses a coin, so it may be lucky.)
#
# ## What does not reproduce
#
# The thesis calls $\mathbf p$ an eligibility trace, and says that it bridges the delay to a reward.
#
# > **Predict.** Back to the two inputs. A reward of 10 ms now starts some time after the second
# > one. How late can it be and still teach? Look at what $\mathbf p$ decays with.
# >
# > *Your prediction:*

# %%
delays = [0, 10, 20, 40, 80]
late = experiments.sweep(
    "predictive_rule.two_inputs", {"reward_onset": [(8 + delay) * ms for delay in delays]},
    reward_duration=10 * ms, workers=1,
)  # fmt: skip
effect = np.hypot(late["w1"] - 0.03, late["w2"] - 0.03).values.ravel()  # both start at 0.03
ax = panels()
ax.semilogy(delays, effect / effect[0], "o-", label="this rule, simulated")
ax.semilogy(delays, np.exp(-np.array(delays) / 200), ":", label="lesson 1's trace, by formula")
ax.set(xlabel="Delay of the reward (ms)", ylabel="Change of the weights, relative")
ax.legend(frameon=False)
plt.show()

# %% [markdown]
# ### Exercise 5.3: how fast does it fade?
#
# Long after the inputs, $\mathbf x = 0$, and both $v$ and $\mathbf p$ decay with the membrane's
# time constant of 10 ms. From the equation for $\Delta \mathbf w$: with what time constant, in ms,
# does the update decay? Compare with the slope above.

# %% tags=["exercise"]
time_constant_ms = 5  # SOLUTION

# %%
check("5.3", time_constant_ms)

# %% [markdown] tags=["solution"]
# **Solution.** With $\mathbf x = 0$ the error is $-v\,\mathbf w$, so the two terms go as $v^2$ and
# $v\,\mathbf p$. Each is a product of two decays, and fades in $10/2 = 5$ ms.

# %% [markdown]
# **It does not bridge a delay.** The trace is a derivative of the potential, and is gone with it.
# The maze works only because our reading, `working`, sums the changes over an episode and applies
# the reward at its end. That sum is the real memory, and it is our choice.
#
# **As printed, it learns the distractor.** The thesis's algorithm keeps one running
# $\boldsymbol\xi$, which merely follows $\mathbf p$, and so finds every sequence consistent. We
# keep one for each step of the target. Here is $\Gamma$ for probes after training:

# %%
probes = ["target", "distractor", "reversed", "late"]
for reading, ax in zip(["working", "printed"], panels(2, sharey=True), strict=True):
    data = run("predictive_rule.selection", seeds=range(4), reading=reading)
    ax.bar(probes, [data[f"match_{probe}"].mean() for probe in probes])
    ax.set(title=f"{reading}: {data['success'].sum().item():.0f} of 4 select", ylabel="Γ")
plt.show()

# %% [markdown]
# Our table has a price: the target itself matches poorly when it is 20 ms `late`, although the
# thesis says that absolute time does not matter.
#
# **Why that is worth knowing.** The thesis reports no experiment, and each of its claims sounds
# right in prose. A name such as "eligibility trace" brings promises that the equation need not
# keep. Check the time constants, and then simulate.
#
# **Going further.** Run the selection with `reading="printed"` and `distractors=1`. It succeeds.
# Why would that have been a poor test of $\Gamma$?

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Derive 5.1 on the board. Students lose the second term by treating $v$ as independent of $w$.
# - Ask what happens to this rule, and to lesson 1's, under a reward that never varies. This one
#   learns at full speed: it is unsupervised learning with a gate, and no gradient of the reward.
# - Most answer 10 ms in 5.3. The plot's last two points decide it.
# - Going further: with a balanced schedule the target wins even at $\mu = 0$, so $\Gamma$ is idle.
