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
# whether this rule can bridge a delay. You need [lesson 1](1_from_scratch.ipynb), and the dot
# product of two vectors. Allow an hour.

# %% [markdown] tags=["solution"]
# ## Timing plan
#
# | Minutes | Part | If time is short |
# |---|---|---|
# | 20 | The rule, two inputs, and Exercise 5.1 | State the update, and do not derive it |
# | 15 | The rare sequence, and Exercise 5.2 | Set the exercise as homework |
# | 5 | Replay in the maze | |
# | 20 | What does not reproduce, and Exercise 5.3 | Keep the delay, and skip the probes |

# %% tags=["drawing"]
# Run this cell first. It holds the imports and the drawing code, which you need not read.
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from brian2 import ms

from rewardspikes import experiments
from rewardspikes.lessons.classroom import (
    Slider,
    before_and_after,
    check,
    panels,
    plot_seeds,
    sliders,
)


def draw_two_inputs(data, t2):
    left, right = panels(2)
    left.plot(data["epoch"], data["w1_by_epoch"], label="input 1, at 4 ms")
    left.plot(data["epoch"], data["w2_by_epoch"], label=f"input 2, at {t2} ms")
    left.set(xlabel="Trial", ylabel="Weight")
    left.legend(frameon=False)
    right.plot(data["epoch"], 1000 * data["first_spike_by_epoch"], color="black")
    for time, line in zip((4, t2), left.lines, strict=True):
        right.axhline(time, color=line.get_color(), linestyle=":")
    right.set(xlabel="Trial", ylabel="First spike, if any (ms)", xlim=left.get_xlim())


def draw_selection(data):
    left, right = panels(2)
    plot_seeds(left, data["epoch"], data["weights"][:, :, :10].max("input"), "target")
    plot_seeds(left, data["epoch"], data["weights"][:, :, 10:20].max("input"), "distractor")
    left.set(xlabel="Block of trials", ylabel="Largest weight")
    for name in ("target", "distractor"):
        right.bar_label(right.bar(name, data[f"{name}_response"].mean()), fmt="%.2f")
    right.set(ylabel="Share of tests with a spike", ylim=(0, 1.1))


def draw_fading(delays, late):
    effect = np.hypot(late["w1"] - 0.03, late["w2"] - 0.03).values.ravel()  # both start at 0.03
    ax = panels()
    ax.semilogy(delays, effect / effect[0], "o-", label="this rule, simulated")
    ax.semilogy(delays, np.exp(-np.array(delays) / 200), ":", label="lesson 1's trace, by formula")
    ax.set(xlabel="Delay of the reward (ms)", ylabel="Change of the weights,\nrelative to no delay")
    ax.legend(frameon=False)
    plt.show()


def draw_probes(runs):
    probes = ["target", "distractor", "reversed", "late"]
    axes = panels(len(runs), sharey=True)
    for ax, (reading, data) in zip(axes, runs.items(), strict=True):
        ax.bar(probes, [data[f"match_{probe}"].mean() for probe in probes])
        ax.set_title(f"{reading}: {data['success'].sum().item():.0f} of 4 seeds select")
    axes[0].set_ylabel("Match Γ")
    plt.show()


# %%
# `run` simulates one of a paper's experiments, on one core. It keeps each run in `results`.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## The circuit
#
# A cell receives many inputs, through synapses that all learn. A reward scales their learning. We
# will begin with just two inputs, and add the temporal trace later. The symbols are defined below.

# %% [markdown]
# ![The circuit of the predictive rule](diagram:predictive_rule)

# %% [markdown]
# ## A neuron that predicts
#
# Time goes in steps, and bold letters are vectors with one number for each input. In each step the
# cell's potential decays a little, and gains the weighted inputs. The cell fires when the potential
# passes a threshold, which is then subtracted:
#
# $$v_t = \alpha\,v_{t-1} + \mathbf w \cdot \mathbf x_t - v_\text{th}\,s_{t-1}$$
#
# The cell takes its last potential times each weight as its *prediction* of that input. The error
# is the input minus the prediction. Each synapse also keeps a trace of its own input:
#
# $$\boldsymbol\epsilon = \mathbf x - v\,\mathbf w, \qquad
# \mathbf p_t = \alpha\,\mathbf p_{t-1} + \mathbf x_t$$
#
# The weights move in the direction that lowers the squared error fastest. A weight affects the
# error directly, which gives the first term below. It also affects the potential, by as much as its
# trace, which gives the second. The thesis multiplies the whole step by a reward:
#
# $$\Delta \mathbf w = \eta\,R\,\big(\boldsymbol\epsilon\,v +
# (\boldsymbol\epsilon \cdot \mathbf w)\,\mathbf p\big)$$
#
# | Symbol | Meaning |
# |---|---|
# | $t$ | The number of the time step |
# | $\mathbf x$ | The inputs. Each jumps by 1 at a spike, and decays with a time constant of 2 ms |
# | $\mathbf w$, $\Delta \mathbf w$ | The weights, and their change in one step |
# | $v$, $v_\text{th}$ | The cell's potential, and its threshold |
# | $s$ | 1 in a step in which the cell fires, and else 0 |
# | $\alpha$ | The share that is left after one step. It makes a time constant of 10 ms |
# | $\boldsymbol\epsilon$ | The errors of the prediction |
# | $\mathbf p$ | The traces of the inputs |
# | $\eta$, $R$ | The learning rate, and the reward |
#
# As Saponati and Vinck do, our runs also multiply each change by the weight itself.

# %% [markdown] tags=["predict"]
# > **Predict.** In every trial, input 1 fires at 4 ms and input 2 at 8 ms. Their weights start
# > equal. Which one grows, and what becomes of the time of the cell's first spike?


# %%
@sliders(
    t2=Slider("Time of input 2 (ms)", [2, 5, 8, 12, 20, 40]),
    reward=Slider("Reward", [0, 0.25, 0.5, 1, 2]),
)
def two_inputs(t2=8, reward=1):
    data = run("predictive_rule.two_inputs", t2=t2 * ms, reward=reward)
    draw_two_inputs(data.sel(seed=0), t2)


# %% [markdown]
# **Try it.** Put input 2 first. Then move it so late that the potential has forgotten input 1.
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# The earlier input predicts the later one, and its weight grows. The later one is predicted, and
# its weight shrinks. In the end the cell fires *before* input 2 arrives. The reward only sets the
# pace. Unlike in lesson 1, the direction of learning does not depend on it.
#
# </details>
#
# ### Exercise 5.1: the update
#
# Return $\Delta \mathbf w$ as in the equation above, without multiplying by the weight. `x`, `w`
# and `p` are NumPy arrays, and `a @ b` is the dot product. The check compares your result with the
# slope of the squared error, which it finds numerically.


# %% tags=["exercise"]
def weight_change(x, v, w, p, eta, R):
    # BEGIN SOLUTION
    error = x - v * w
    return eta * R * (error * v + (error @ w) * p)
    # END SOLUTION


# %%
check("5.1", weight_change)

# %% [markdown] tags=["solution"]
# **Solution.** The loss is $L = \tfrac12 \sum_k \epsilon_k^2$ with $\epsilon_k = x_k - v\,w_k$.
# Since $\partial v/\partial w_j = p_j$, we get
# $-\partial L/\partial w_j = \epsilon_j\,v + p_j \sum_k \epsilon_k w_k$. The second term is lost if
# $v$ is treated as a constant. In the code, a likely slip is `error * w` for the dot product.

# %% [markdown]
# ## Choosing the rare sequence
#
# The thesis adds a memory of what the traces look like during the rewarded sequence. It compares
# the present traces with that memory, and weakens the inputs when they do not match:
#
# $$\Gamma = \exp\Big(-\frac{|\boldsymbol\xi - \mathbf p|^2}{2\sigma^2}\Big), \qquad
# \Delta \mathbf w = \eta\,R\,\big(\boldsymbol\epsilon\,v + (\boldsymbol\epsilon \cdot \mathbf w)\,
# \mathbf p - \mu\,(1 - \Gamma)\,\mathbf p\big)$$
#
# | Symbol | Meaning |
# |---|---|
# | $\boldsymbol\xi$ | The memory of $\mathbf p$, which the thesis calls the *temporal trace* |
# | $\Gamma$ | The match between the two: 1 if they are equal, and near 0 if they are far apart |
# | $\sigma$ | How large a difference still counts as a match |
# | $\mu$ | The strength of the suppression of inputs that do not match |
#
# Inputs 0 to 9 fire in order as the *target*, with $R = 1$. Inputs 10 to 19 are a *distractor*,
# which comes three times as often, with $R = 0.5$. Inputs 20 to 29 are only noise. After training,
# we test whether the cell fires for each sequence.

# %% [markdown] tags=["predict"]
# > **Predict.** With no suppression, for which sequence does the cell come to fire: the better
# > paid one, or the more common one?


# %%
@sliders(
    mu=Slider("Strength of the suppression", [0, 0.01, 0.05, 0.15]),
    paid=Slider("Reward for the distractor", [0, 0.1, 0.25, 0.5, 1]),
)
def selection(mu=0, paid=0.5):
    data = run("predictive_rule.selection", seeds=range(4), mu=mu, baseline=paid)
    draw_selection(data)


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# It learns the common one, because three trials at half the pace outweigh one at full pace. A
# little suppression turns that round. With no suppression, how low must the distractor's reward be
# for the target to win?
#
# </details>
#
# ### Exercise 5.2: too much of a good thing
#
# The match is below 1 for the target too, since its spike times vary and the memory starts empty.
# So too much suppression silences the cell altogether. Change `mu` in this cell to explore:

# %%
data = run("predictive_rule.selection", seeds=range(4), mu=0.15)
print(f"The cell fires for {data['target_response'].mean().item():.0%} of the targets.")

# %% [markdown]
# Find the edge to within 0.05. At your value the cell must fire for under half of the targets, and
# at 0.05 less it must fire for at least half.

# %% tags=["exercise"]
too_much_mu = 0.25  # SOLUTION

# %%
check("5.2", too_much_mu)

# %% [markdown] tags=["solution"]
# **Solution.** The edge lies between 0.23 and 0.24, so answers from 0.24 to 0.28 pass. It is
# quickest to find a value that is too high, and then to halve the interval. Too little suppression
# lets the distractor win, and too much silences the target, so $\mu$ works only within a window.
# The thesis gives no value for it.

# %% [markdown]
# ## Before and after: replay in a maze
#
# In lesson 1's maze, each node now has a cell, which the thesis calls a grid cell. Neighbouring
# cells are linked both ways, by synapses with this rule. The agent takes the arm in which more
# cells have fired, and tosses a coin on a tie.

# %% [markdown]
# ![The network in the maze](diagram:predictive_rule.t_maze)

# %% [markdown]
# The animation shows one episode of 110 ms, much slowed. Three tests follow, in which the agent
# stands still and we stimulate one cell: that of the start, of the left end, and of the right end.

# %%
maze = run("predictive_rule.t_maze", seeds=range(4))
print(f"{maze['goal_choices'].mean().item():.0%} of the last 20 episodes reach the goal.")
before_and_after(maze.sel(seed=0))

# %% [markdown]
# After learning, the whole route fires within a few milliseconds of the first step, ahead of the
# agent. This is called *replay*. Stimulating the start replays the route forwards, stimulating the
# goal replays it backwards, and the other arm stays silent.
#
# ## What does not reproduce
#
# The thesis calls $\mathbf p$ an eligibility trace, and says that it bridges the delay to a reward.

# %% [markdown] tags=["predict"]
# > **Predict.** We go back to the two inputs. A reward of 10 ms now starts some time after the
# > second one. How late can it be and still teach? Look at how fast $\mathbf p$ decays.

# %%
delays = [0, 10, 20, 40, 80]
onsets = [(8 + delay) * ms for delay in delays]
# A sweep is one run for each value of a parameter.
late = experiments.sweep(
    "predictive_rule.two_inputs", {"reward_onset": onsets}, reward_duration=10 * ms, workers=1
)
draw_fading(delays, late)

# %% [markdown]
# ### Exercise 5.3: how fast does it fade?
#
# Long after the inputs, $\mathbf x = 0$, and both $v$ and $\mathbf p$ decay with a time constant of
# 10 ms. With what time constant does $\Delta \mathbf w$ decay? Work it out from the first equation
# for $\Delta \mathbf w$, and compare with the slope above. Give a plain number in ms, or one with
# its unit, as in `30 * ms`.

# %% tags=["exercise"]
time_constant = 5 * ms  # SOLUTION

# %%
check("5.3", time_constant)

# %% [markdown] tags=["solution"]
# **Solution.** With $\mathbf x = 0$ the error is $-v\,\mathbf w$, so the two terms go as $v^2$ and
# $v\,\mathbf p$. Each is a product of two decays, and fades in $10/2 = 5$ ms. The likely wrong
# answer is 10 ms. The plot decides: from 40 to 80 ms it falls by about $\exp(-8)$, not $\exp(-4)$.

# %% [markdown]
# **It does not bridge a delay.** The trace fades as fast as the potential does. The maze works only
# because our reading, `working`, adds up the changes over an episode and applies the reward at its
# end. That sum is the real memory, and it is our choice.
#
# **As printed, it learns the distractor.** The thesis's algorithm updates $\boldsymbol\xi$ in every
# step, so it merely follows $\mathbf p$, and every sequence matches. `working` keeps one memory for
# each moment of the target, and is *told* which trials are targets. The reading `local` is told
# nothing: it notes $\mathbf p$ when the cell first fires, and keeps that if the reward is good.
#
# Here is the match after training for four test sequences. `reversed` is the target backwards, and
# `late` is the target 20 ms late. A seed *selects* if it fires for the target, and not for the
# distractor.

# %%
select = partial(run, "predictive_rule.selection", seeds=range(4))
draw_probes({name: select(reading=name) for name in ["printed", "working", "local"]})

# %% [markdown]
# **No reading recognises the sequence whenever it comes,** as the thesis says that $\Gamma$ does.
# Under `working` the late target matches poorly. `local` selects the target, but only by sparing
# its first few inputs, and its $\Gamma$ hardly tells the sequences apart. Both were fitted. The
# manual's page `docs/reproduction.md` has every test.
#
# **Why that is worth knowing.** The thesis reports no experiment, and each of its claims sounds
# right in prose. Calling a variable an eligibility trace does not make it last. Check the time
# constants, and then simulate.
#
# ## Going further
#
# In this cell the distractor comes only as often as the target, and even `printed` succeeds. Why
# would that have been a poor test of $\Gamma$? Add `mu=0` to the call, and see.

# %%
draw_selection(select(reading="printed", distractors=1))

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Ask what happens to this rule, and to lesson 1's, under a reward that never varies. This one
#   learns at full speed. It is unsupervised learning whose pace the reward sets, and it does not
#   climb the gradient of the reward.
# - With no suppression, the cell fires only for the target once the distractor's reward is 0.1. At
#   0.25 it still fires for many distractors too.
# - Going further: the target then wins even with no suppression, because it is paid more. So that
#   test cannot show that $\Gamma$ does anything.
