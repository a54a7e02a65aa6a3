# pyright: reportMissingImports=false

# %% [markdown]
# # 3. The dynamic synapse
#
# T. Wei and B. Webb (2018), *A model of operant learning based on chaotically varying synaptic
# strength*, Neural Networks, doi:10.1016/j.neunet.2018.08.006.
#
# In lesson 1, random spikes explored and a trace remembered. **Can a network learn with neither?**
# Here the weights themselves swing up and down, slowly and with no randomness. A synapse needs no
# memory of what it tried, because it is still trying it when the reward comes.
#
# You will find chaos in six synapses, use it to tune an oscillator and to play a game, and see why
# every learner needs a control. You need [lesson 1](1_from_scratch.ipynb). Allow an hour.

# %% [markdown] tags=["solution"]
# ## Timing plan
#
# | Minutes | Part | If time is short |
# |---|---|---|
# | 20 | The circuit, the swings, and Exercise 3.1 | Give only the picture of a mass on a spring |
# | 10 | The learning rule, and Exercise 3.2 | |
# | 15 | The oscillator, its control, and Exercise 3.3 | Keep the control, and skip the exercise |
# | 5 | PuckWorld | |
# | 10 | What does not reproduce | |

# %% tags=["drawing"]
# Run this cell first. It holds the imports and the drawing code, which you need not read.
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from brian2 import Hz, second

from rewardspikes import experiments
from rewardspikes.lessons.classroom import (
    Slider,
    before_and_after,
    check,
    panels,
    plot_seeds,
    sliders,
)


def draw_swings(data):
    w = data["w"].sel(time=slice(3000, None))
    left, right = panels(2, width_ratios=[3, 2])
    left.plot(w["time"][:400], w[:, :400].T, linewidth=1)
    left.set(xlabel="Time (s)", ylabel="Strength w of each synapse", ylim=(0, 0.9))
    left.set_title(f"λ = {data['lyapunov'].item():.4f} per second")
    right.plot(w[0], w[5], linewidth=0.3)
    right.set(xlabel="w of synapse 0", ylabel="w of synapse 5", title="Ten minutes")


def draw_tuning(data, target):
    left, right = panels(2)
    later = data.sel(time=slice(5, None))  # the error is unknown until a cycle is complete
    plot_seeds(left, later["time"], target + 2 * later["error"])  # it is of half a period
    left.axhline(target, color="black", linestyle=":")
    left.set(xlabel="Time (s)", ylabel="Period (s); dotted: the target", ylim=(0, 4))
    right.plot(data["time"], data["w"][0, :2].T, linewidth=0.7)
    right.plot(data["time"], data["w_c"][0, :2].T, color="black", linewidth=1)
    right.set(xlabel="Time (s)", ylabel="w, and its centre in black", title="Seed 0")


def draw_rewards(runs):
    ax = panels()
    for name, data in runs.items():
        hours = np.column_stack([data["first_reward"], data["reward"]])
        plot_seeds(ax, [0, 1], hours, name)
    ax.set(xticks=[0, 1], xticklabels=["First hour", "Tenth hour"], ylabel="Mean reward")
    plt.show()


def draw_centres(data):
    centres = data["final_w_c"].values
    ordered = (np.diff(centres, axis=1) > 0).all(axis=1)
    ax = panels()
    plot_seeds(ax, range(6), centres)
    ax.set(xlabel="The synapse's input", ylabel="Final centre", yscale="log")
    ax.set_title(f"In the order of their inputs in {ordered.sum()} of {len(ordered)} seeds")
    plt.show()


# %%
# `run` simulates one of a paper's experiments, on one core. It keeps each run in `results`.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## The circuit
#
# The synapses of a neuron sit on its *dendrite*. A synapse's strength is the amount of receptor
# that it holds, and receptors flow between it and the dendrite. Reward releases a modulator, which
# reaches all the synapses. In the diagram, six such synapses tune an oscillator. We will first
# watch them with no task and no reward.

# %% [markdown]
# ![Dynamic synapses that tune an oscillator](diagram:dynamic_synapse.cpg)

# %% [markdown]
# ## Weights that never rest
#
# Receptors flow in from the dendrite when $v > 0$, and out of the synapse otherwise. The flow
# speeds up towards the side on which their concentration is lower (eqs 17 and 18 of the paper):
#
# $$\frac{dw}{dt} = \begin{cases} v\,c & v > 0 \\ v\,u & v \le 0 \end{cases} \qquad\qquad
# r\,\frac{dv}{dt} = (c - u) + a \operatorname{sign}(v)\sqrt{|v|} - b\,v$$
#
# The two concentrations follow from the strengths (eqs 15, 16 and 21):
#
# $$c = 1 - \bar w, \qquad u = \frac{w}{w_c}\,(c + w - w_c)$$
#
# | Symbol | Meaning |
# |---|---|
# | $w$, $\bar w$ | A synapse's strength at time $t$, and the mean over the dendrite's synapses |
# | $w_c$ | The synapse's *centre*, around which its strength swings. This is what will learn |
# | $v$ | The speed at which receptors flow into the synapse |
# | $c$, $u$ | The concentration of receptors in the dendrite, and in the synapse |
# | $r$ | The inertia of the flow |
# | $a$ | The gain of a feedback that pushes the flow on in its present direction |
# | $b$ | The damping of the flow, which acts like friction |
# | $\lambda$ | The *Lyapunov exponent*, which is explained below |
#
# Put $w = w_c$ into the last equation, and you get $u = c$, so nothing drives the flow. If $w$ is
# above its centre then $u > c$, and receptors are driven out. So the synapse is like a mass on a
# spring: $c - u$ pulls it back, $a$ keeps it swinging, and $b$ slows it. All synapses draw on the
# same dendrite, so each disturbs the others.
#
# The result can be *chaos*: motion that never repeats, and in which a tiny difference between two
# runs grows as $\exp(\lambda t)$. A Lyapunov exponent $\lambda$ above zero is the sign of it.

# %% [markdown] tags=["predict"]
# > **Predict.** As the damping $b$ rises, what happens to the size of the swings, and to
# > $\lambda$? Do both fade together?


# %%
@sliders(
    b=Slider("Damping", [10_000, 12_000, 14_000, 16_000, 20_000, 40_000, 140_000]),
    seed=Slider("Seed of the starting strengths", range(8)),
)
def free(b=14_000, seed=0):
    data = run("dynamic_synapse.free", seeds=[seed], b=b)
    draw_swings(data.sel(seed=seed))


# %% [markdown]
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# The swings shrink steadily, but the chaos is gone long before they are: by $b$ = 20,000 the
# exponent is near zero. The right panel shows which pairs of strengths get tried. Only those can
# ever be rewarded.
#
# </details>
#
# ### Exercise 3.1: the horizon
#
# Two computers start the same run a tiny `gap` apart, because they round differently. The gap grows
# with the Lyapunov `exponent`, which is per second. Return the time in seconds at which it reaches
# `tolerance`.


# %% tags=["exercise"]
def horizon(gap, tolerance, exponent):
    return np.log(tolerance / gap) / exponent  # SOLUTION


# %%
check("3.1", horizon)

# %% [markdown] tags=["solution"]
# **Solution.** Solve $\text{gap} \cdot \exp(\lambda t) = \text{tolerance}$ for $t$. With a gap of
# $10^{-16}$, a tolerance of 0.1 and $\lambda$ = 0.01 per second, it is about 3,500 s. After that
# hour, two correct programs agree only in their statistics. A likely slip is `np.log10`.

# %% [markdown]
# ## Reward moves the centre, and stills the swing
#
# The modulator does two things (eqs 23 and 24):
#
# $$\frac{dw_c}{dt} = k_w\,n_M\,(w - w_c) \times \begin{cases} 1 + k_{wc} & w > w_c \\ 1 & w \le w_c
# \end{cases} \qquad\qquad \frac{db}{dt} = k_b\,n_M\,b$$
#
# | Symbol | Meaning |
# |---|---|
# | $n_M$ | The amount of modulator, which reward releases. It is never negative |
# | $k_w$ | The learning rate of the centre |
# | $k_{wc}$ | An extra rate above the centre, because the swings spend longer below it |
# | $k_b$ | The growth rate of the damping |
#
# The first equation moves the centre towards the strength that was just rewarded, so $w - w_c$
# plays the part of lesson 1's trace. The second raises the damping, so a synapse that is often
# rewarded explores less. As in the authors' code, our $b$ levels off at a bound.
#
# ### Exercise 3.2: one step of the centre
#
# Return the new centre after one Euler step of length `dt`. All arguments are plain numbers.


# %% tags=["exercise"]
def next_centre(w_c, w, n_M, k_w, k_wc, dt):
    # BEGIN SOLUTION
    factor = 1 + k_wc if w > w_c else 1
    return w_c + dt * k_w * n_M * (w - w_c) * factor
    # END SOLUTION


# %%
check("3.2", next_centre)

# %% [markdown] tags=["solution"]
# **Solution.** The new centre is the old one plus `dt` times its rate of change. Likely slips are
# to return only the change, and to apply $1 + k_{wc}$ on both sides of the centre. With $n_M = 0$
# nothing moves, however far the strength swings. The model's own code for this is `LEARNING` in
# `models/dynamic_synapse/equations.py`.

# %% [markdown]
# ## Tuning an oscillator
#
# Two of six synapses set the stiffness of an oscillator, and so its period. The modulator is
# released when the period has just moved *towards* a target. That is a reward for improvement, so
# the baseline is built in.
#
# To know that the reward is what teaches, we need a *control*: the same run, with a reward that
# says nothing. Here the control gets a constant trickle of modulator, whatever its period is.

# %% [markdown] tags=["predict"]
# > **Predict.** In the control, will the swings still die down? Will the period stay where it
# > began?

# %%
# The control has another equation. Compiling it now keeps its slider quick.
run("dynamic_synapse.cpg", seeds=range(4), control=True)


@sliders(
    target=Slider("Target period (s)", [1, 1.5, 2, 3]),
    k_b=Slider("Growth rate of the damping (Hz)", [0.005, 0.014, 0.03, 0.06]),
    control=Slider("Modulator", {"earned": False, "constant": True}),
)
def tuning(target=2, k_b=0.014, control=False):
    data = run(
        "dynamic_synapse.cpg",
        seeds=range(4),
        target_period=target * second,
        k_b=k_b * Hz,
        control=control,
    )
    draw_tuning(data, target)


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# In the control the swings die down all the same, since *any* modulator raises the damping. And the
# period does not stay where it was. The extra rate $k_{wc}$ does not balance the swings exactly, so
# the centres drift, and the period ends far below the target. A curve that moves and then settles
# can look just like learning.
#
# </details>
#
# ### Exercise 3.3: settling too soon
#
# Find a $k_b$ at which the learner stops exploring before it has arrived. Its swings must have died
# down, while its period is still over 25% off the target of 2 s. The value lies beyond the slider,
# so use the check to try it. Give a plain number in Hz, or one with its unit, as in `0.02 * Hz`.

# %% tags=["exercise"]
my_k_b = 0.3 * Hz  # SOLUTION

# %%
check("3.3", my_k_b)

# %% [markdown] tags=["solution"]
# **Solution.** At 0.3 Hz, some 20 times the usual value, the first few rewards raise the damping so
# far that the swings stop. The centres then have nothing to follow. A $k_b$ of 0 leaves an error
# too, for the opposite reason: the learner never stops exploring. The check tells the two apart.
# Use this to introduce the trade-off between exploration and exploitation.

# %% [markdown]
# ## Before and after
#
# In the game PuckWorld, the blue player is rewarded near the green goal, and punished within the
# range of the red chaser. Four spiking neurons steer it through twelve dynamic synapses. It
# practises for ten hours of its own time. The reward is never above 0, so nearer to 0 is better.

# %% [markdown]
# ![The network that plays PuckWorld](diagram:dynamic_synapse.puckworld)

# %%
game = partial(run, "dynamic_synapse.puckworld", seeds=range(8), duration=36_000 * second)
learner = game(traces=False)
no_modulator = partial(game, traces=False, control=True, control_level=0)
# At this gain all four neurons fire in every frame, and a random one of them acts.
random_play = no_modulator(input_gain=1000)
draw_rewards({"learner": learner, "no learning": no_modulator(), "random play": random_play})

# %% [markdown]
# On average the learner ends above the same network without learning. But it stays below a player
# that pushes at random, since a puck that moves fast is seldom near the slow chaser. In the
# reading `code`, where the goal counts for more, the learner does beat random play.
#
# The animation shows half a minute of seed 0, at three times the game's speed. That is a small
# sample, so trust the hourly means above more.

# %%
before_and_after(learner.sel(seed=0))

# %% [markdown]
# ## What does not reproduce
#
# The main result does reproduce: the synapses are chaotic, and all three of the paper's learners
# do better than without learning. But the paper shows *one run* of each, and describes details of
# that run. One learner is a neuron with the constant inputs 0 to 5, which is rewarded when its
# output rises. The paper says that its six centres end in the order of their inputs. Here are 16
# seeds:

# %%
linear = run("dynamic_synapse.linear", seeds=range(16), duration=18_000 * second, traces=False)
draw_centres(linear)

# %% [markdown]
# The trend is clear, but the exact order is luck. Our longer runs, which are in the
# manual's page `docs/reproduction.md`, found three more things:
#
# - **The centres drift.** The extra rate $k_{wc}$ is said to prevent that. In PuckWorld all the
#   centres rise together once the swings have shrunk.
# - **Chaos is not shown to be needed.** It takes a narrow range of damping, as your first slider
#   showed, and learning soon leaves that range. In PuckWorld, regular swings of the same size do
#   about as well as chaotic ones.
# - **The oscillator does not start at the paper's period of 0.5 s.** It does in the fitted reading
#   `calibrated`, which has other starting strengths and counts half a cycle as the period.
#
# **Why that is worth knowing.** One run cannot tell what the model does from what its seed did.
# And the swings die down in the control too, so that is no sign of learning. Before you believe a
# learning curve, ask to see its control.
#
# ## Going further
#
# Is the chaos needed for the oscillator? This cell starts it at a damping of 20,000, where your
# first slider found almost none. Does it still reach its target? Then try `b=140_000`, where the
# free swings were smallest. Do all four seeds still arrive?

# %%
data = run("dynamic_synapse.cpg", seeds=range(4), b=20_000)
draw_tuning(data, target=2)

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Put the rules side by side. Lesson 1 correlates the reward with a change of the *output*, and
#   this one with a change of the *weight*. Lesson 6 does the latter with coin flips.
# - To discuss: a swing takes about 12 s. How late may a reward come before this rule fails, and
#   what plays the part of $\tau_e$?
# - Going further: it learns without chaos. Even at the highest damping, three of the four seeds
#   arrive. So this task does not test the paper's idea that chaos is a good way to explore.
