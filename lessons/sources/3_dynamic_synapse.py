# pyright: reportMissingImports=false

# %% [markdown]
# # 3. The dynamic synapse
#
# T. Wei and B. Webb (2018), *A model of operant learning based on chaotically varying synaptic
# strength*, Neural Networks, doi:10.1016/j.neunet.2018.08.006.
#
# In lessons 1 and 2, random spikes explored and a trace remembered. **Can a network learn with
# neither?** Here the weights themselves wander, slowly and by deterministic equations. A synapse
# needs no memory of what it tried, because it is still trying it when the reward comes.
#
# You will find chaos in six synapses, use it to tune an oscillator and to play a game, and see why
# every learner needs a control. You need lesson 1. Allow an hour.

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from brian2 import Hz, second
from rewardspikes import experiments
from rewardspikes.lessons.classroom import before_and_after, check, panels, plot_seeds, sliders
from rewardspikes.models.dynamic_synapse import equations

# Runs are kept in the folder `results`. These are too short to be worth a second process.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## Weights that never rest
#
# A synapse's strength $w$ is its amount of receptor. Receptors flow at a rate $v$ between the
# synapse, where their concentration is $u$, and the dendrite, where it is $c$ (eqs 17 and 18):
#
# $$\frac{dw}{dt} = \begin{cases} v\,c & v > 0 \\ v\,u & v \le 0 \end{cases} \qquad\qquad
# r\,\frac{dv}{dt} = c - u + a \operatorname{sign}(v)\sqrt{|v|} - b\,v$$
#
# Read the second as a mass on a spring: $r$ is inertia, $c - u$ pulls $w$ back to its *centre*
# $w_c$, the term in $a$ pumps any small motion up, and $b$ damps it. All synapses draw on one
# dendrite, $c = 1 - \bar w$, so each disturbs the others.
#
# The *Lyapunov exponent* $\lambda$ tells whether that is chaos: a small difference between two runs
# grows as $e^{\lambda t}$.
#
# > **Predict.** As the damping $b$ rises, what happens to the size of the swings, and to
# > $\lambda$? Do both fade together?
# >
# > *Your prediction:*


# %%
@sliders(b=[10_000, 12_000, 14_000, 16_000, 20_000, 40_000, 140_000], seed=range(8))
def free(b=14_000, seed=0):
    data = run("dynamic_synapse.free", seeds=[seed], b=b).sel(seed=seed)
    w = data["w"].sel(time=slice(3000, None))
    left, right = panels(2, width_ratios=[3, 2])
    left.plot(w["time"][:400], w[:, :400].T, linewidth=1)
    left.set(xlabel="Time (s)", ylabel="Strength w", ylim=(0, 0.9))
    left.set_title(f"λ = {data['lyapunov'].item():.4f} per second")
    right.plot(w[0], w[5], linewidth=0.3)
    right.set(xlabel="w of synapse 0", ylabel="w of synapse 5", title="Ten minutes")


# %% [markdown]
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# The swings shrink steadily, but the chaos is gone long before they are: by $b$ = 20,000 the
# exponent is near zero. (A negative value comes from the fixed time step, so read it as
# 0.) The right panel shows which pairs of weights get tried. Only those can ever be rewarded.
#
# </details>
#
# ### Exercise 3.1: the horizon
#
# Two computers start a `gap` apart, through rounding. Return the time in seconds after which they
# are `tolerance` apart. Then work it out for a gap of $10^{-16}$, a tolerance of 0.1 and the
# exponent above. Should two computers agree on a run of five hours?


# %% tags=["exercise"]
def horizon(gap, tolerance, exponent):
    return np.log(tolerance / gap) / exponent  # SOLUTION


# %%
check("3.1", horizon)

# %% [markdown] tags=["solution"]
# **Solution.** With $\lambda$ near 0.01 per second it is 3,500 s, about an hour. After that,
# two correct programs agree only in their statistics.

# %% [markdown]
# ## Reward moves the centre, and stills the swing
#
# Reward releases a modulator $n_M$, which does two things (eqs 23 and 24):
#
# $$\frac{dw_c}{dt} = k_w\,n_M\,(w - w_c) \times \begin{cases} 1 + k_{wc} & w > w_c \\ 1 & w \le w_c
# \end{cases} \qquad\qquad \frac{db}{dt} = k_b\,n_M\,b$$
#
# The first says "stay where you are now": $w - w_c$ plays the part of lesson 1's trace. The swings
# are lopsided, and $k_{wc}$ is there to make up for it. The second says "explore less". As in the
# authors' code, our $b$ levels off at a bound. The model's code also holds the paper's extensions,
# which are off here (`gated` and `q` are 0):

# %%
print(equations.LEARNING)

# %% [markdown]
# ### Exercise 3.2: one step of the centre
#
# Return the centre after one Euler step `dt` of the first equation.


# %% tags=["exercise"]
def next_centre(w_c, w, n_M, k_w, k_wc, dt):
    return w_c + dt * k_w * n_M * (w - w_c) * (1 + k_wc * (w > w_c))  # SOLUTION


# %%
check("3.2", next_centre)

# %% [markdown]
# ## Tuning an oscillator
#
# Two of six synapses set the stiffness of an oscillator, and so its period. The modulator is
# released when the period has just moved *towards* a target. That is a reward for improvement, so
# the baseline is built in.
#
# > **Predict.** `control` replaces the reward by a constant trickle of modulator. Will the swings
# > still die down? Will the period stay where it began?
# >
# > *Your prediction:*


# %%
# The control has another equation. Compiling it now keeps its slider quick.
run("dynamic_synapse.cpg", seeds=range(4), control=True)


@sliders(target_s=[1, 1.5, 2, 3], k_b_Hz=[0.005, 0.014, 0.03, 0.06], control=[False, True])
def tuning(target_s=2, k_b_Hz=0.014, control=False):
    data = run(
        "dynamic_synapse.cpg", seeds=range(4), target_period=target_s * second, k_b=k_b_Hz * Hz,
        control=control,
    )  # fmt: skip
    left, right = panels(2)
    later = data.sel(time=slice(5, None))  # the error is unknown until a cycle is complete
    plot_seeds(left, later["time"], target_s + 2 * later["error"])  # it is of half a period
    left.axhline(target_s, color="black", linestyle=":")
    left.set(xlabel="Time (s)", ylabel="Period (s)", ylim=(0, 4))
    right.plot(data["time"], data["w"][0, :2].T, linewidth=0.7)
    right.plot(data["time"], data["w_c"][0, :2].T, color="black", linewidth=1)
    right.set(xlabel="Time (s)", ylabel="w, and its centre in black", title="Seed 0")


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# Under the control the swings die down all the same, since *any* modulator raises the damping. And
# the period does not stay put: the compensation is imperfect, so the centres drift, and the period
# ends far below the target. A curve that moves and then settles looks just like learning.
#
# </details>
#
# ### Exercise 3.3: settling too soon
#
# Find a `k_b`, in Hz, at which the learner stops exploring before it has arrived: its swings have
# died down, and its period is still over 25% off the target of 2 s. You will have to go beyond the
# slider.

# %% tags=["exercise"]
k_b = 0.3  # SOLUTION

# %%
check("3.3", k_b)

# %% [markdown]
# ## Before and after
#
# In PuckWorld, the blue player is rewarded near the green goal, and punished within the range of
# the red chaser. Four spiking neurons steer it through twelve dynamic synapses. It practises for
# ten hours of its own time. The film runs at three times the game's speed.

# %%
game = partial(run, "dynamic_synapse.puckworld", seeds=range(4), duration=36_000 * second)
learner, control = game(traces=False), game(traces=False, control=True)
for name, data in {"Learner": learner, "Control": control}.items():
    first, last = data["first_reward"].values.round(2), data["reward"].values.round(2)
    print(f"{name}: reward by seed {first} in the first hour, and {last} in the last")
before_and_after(learner.sel(seed=0))

# %% [markdown]
# Half a minute of a game is a small sample. Trust the hourly means above more than the film's.
#
# ## What does not reproduce
#
# The chaos and all three of the paper's learners do. But the paper shows *one run* of each, and
# describes details of that run. One is from a linear neuron with inputs 0 to 5, rewarded as its
# output rises: its six centres end in the order of their inputs.

# %%
data = run("dynamic_synapse.linear", seeds=range(16), duration=18_000 * second, traces=False)
centres = data["final_w_c"].values
ordered = (np.diff(centres, axis=1) > 0).all(axis=1)
ax = panels()
plot_seeds(ax, range(6), centres)
ax.set(xlabel="Input", ylabel="Final centre", yscale="log")
ax.set_title(f"In the order of their inputs in {ordered.sum()} of {len(ordered)} seeds")
plt.show()

# %% [markdown]
# The trend is sturdy, and the exact order is luck. Two more findings from the manual's page:
#
# - The oscillator's period starts near 1.2 s, where the paper says 500 ms. The paper may have
#   measured half a period.
# - Chaos needs a narrow range of damping, as your first slider showed, and learning soon raises
#   $b$ beyond it. So most of the exploration in this "chaotic" learner is not chaotic.
#
# **Why that is worth knowing.** One run cannot tell what the model does from what its seed did.
# And "exploration converges" holds for the control too, so it is no sign of learning. Before you
# believe a learning curve, ask for the same curve with the reward cut off from the behaviour.
#
# **Going further.** Is the chaos needed at all? Tune the oscillator from `b=20_000`, where it has
# all but gone. `rewardspikes claims dynamic_synapse` tests all 24 claims.

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Put the rules side by side: lesson 1 correlates reward with a perturbation of the *output*, and
#   this one with a perturbation of the *weight*. Lesson 6 does the latter with coin flips.
# - In 3.3, `k_b = 0` also leaves a large error, for the opposite reason: it never stops exploring.
#   The check tells the two apart. Use it to introduce exploration against exploitation.
# - To discuss: the swings take about 12 s. How late may a reward come before this rule fails, and
#   what plays the part of $\tau_e$?
