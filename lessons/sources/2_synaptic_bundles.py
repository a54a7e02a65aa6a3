# pyright: reportMissingImports=false

# %% [markdown]
# # 2. Synaptic bundles
#
# T. Kobayashi, S. Yonekura and Y. Kuniyoshi (2026), *Synaptic bundle theory for spike-driven
# sensor-motor system*.
#
# A muscle is driven by a pool of motor neurons, and all of them earn one and the same reward.
# **Should each have weights of its own, or should they share?** The paper ties them into *bundles*,
# and reports that learning collapses when a pool has more than eight.
#
# You will see why a pool should be large, teach two pools to hold a mass on a hump, and test that
# claim. You need lesson 1. Allow an hour.

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from brian2 import Hz, Network, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, ms, second
from rewardspikes import experiments
from rewardspikes.lessons.classroom import before_and_after, check, panels, plot_seeds, sliders
from rewardspikes.models.synaptic_bundles import equations
from rewardspikes.simulation import simulate

# Runs are kept in the folder `results`. These are too short to be worth a second process.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## From spikes to a force
#
# Two pools of $N_m$ cells push right and left. Their spikes $z$ are filtered into a force $A$
# (eq. 7 of the paper):
#
# $$\tau_a \frac{dA}{dt} = -A + \frac{g_a}{N_m}\Big(\sum_{k \in +} z_k - \sum_{k \in -} z_k\Big)$$
#
# The network below takes that equation from the model, and lets every cell fire at random.
#
# > **Predict.** Each pool grows from 1 cell to 16. By what factor does the standard deviation of
# > the force change?
# >
# > *Your prediction:*


# %%
def pools(n_motor, probability):
    """Room for 32 cells in each pool, of which `n_motor` fire, so that all sizes share a build."""
    values = {"n_motor": n_motor, "probability": probability, "tau_a": 10 * ms, "g_a": 200}
    shared = {"dt": 1 * ms, "namespace": values}
    fires = "i % 32 < n_motor and rand() < probability"
    motor = NeuronGroup(64, "", threshold=fires, reset="", **shared)
    command = NeuronGroup(1, equations.MOTOR_COMMAND, method="exact", **shared)
    push = Synapses(motor, command, "direction : 1", on_pre=equations.PUSH, **shared)
    push.connect(i=np.arange(64), j=0)
    push.direction = np.repeat([1, -1], 32)
    force = StateMonitor(command, "A", 0, when="end", name="force")
    return Network(motor, command, push, force, SpikeMonitor(motor, name="spikes"))


@sliders(n_motor=[1, 2, 4, 8, 16, 32], probability=[0.01, 0.05, 0.15, 0.5, 0.95])
def force(n_motor=1, probability=0.15):
    data = simulate(partial(pools, n_motor, probability), 5 * second).sel(seed=0)
    top, bottom = panels(rows=2, sharex=True)
    early = data["spikes_t"] < 0.3
    pool, cell = np.divmod(data["spikes_i"].values[early], 32)
    top.plot(data["spikes_t"][early], (1 - 2 * pool) * (cell + 0.5) / n_motor, "k|", markersize=3)
    top.set(ylim=(-1.1, 1.1), yticks=[0.5, -0.5], yticklabels=["right", "left"], ylabel="Pool")
    top.set_title(f"Standard deviation of A over 5 s: {data['force_A'].std().item():.1f}")
    bottom.plot(data["time"], data["force_A"][0])
    bottom.set(xlim=(0, 0.3), ylim=(-80, 80), xlabel="Time (s)", ylabel="Force A")


# %% [markdown]
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# It falls by about $\sqrt{16} = 4$. A large pool gives a smooth force. But that noise is also how
# the controller explores, and the paper finds that larger pools learn more slowly.
#
# </details>
#
# ### Exercise 2.1: the variance of the force
#
# In each step of 1 ms, $A$ is first multiplied by $a = e^{-0.1}$. Then each of the $2 N_m$ cells
# fires with probability $p$, and adds $\pm 20/N_m$. Derive the variance that $A$ settles at. The
# check compares your formula with simulations of the model.


# %% tags=["exercise"]
def force_variance(n_motor, p):
    # BEGIN SOLUTION
    added = 2 * n_motor * (20 / n_motor) ** 2 * p * (1 - p)
    return added / (1 - np.exp(-0.1) ** 2)  # from V = a² V + added
    # END SOLUTION


# %%
check("2.1", force_variance)

# %% [markdown]
# ## The learner
#
# The force moves a mass in a double well, $0.3\,\ddot x = -0.5\,\dot x + x - x^3 + A$. The reward
# $r$ is largest at rest on the hump between the wells. Sixty sensors, each tuned to a position or
# a velocity, send potentials $y$ to the motor cells, which fire at a rate $\rho = e^u$.
#
# The rule is lesson 1's, with a second, slower filter $g$ and a weight that cannot turn negative:
#
# $$\frac{de}{dt} = -\frac{e}{\tau_e} + w\,y\,(z - \rho) \qquad \text{(eq. 5)}$$
#
# $$\frac{dg}{dt} = -\frac{g}{\tau_g} + R\,e \qquad \text{(eq. 6)}$$
#
# $$d\theta = \eta\,g\,dt + \sqrt{2 \eta T}\,dW, \qquad w = e^{\theta - \theta_0}
# \qquad \text{(eqs 4 and 3)}$$
#
# A pool has $N_b$ bundles. The $N_m/N_b$ cells of a bundle share their weights, and its trace takes
# the *mean* of their surprises $z - \rho$. This is the model's own code for it:

# %%
print(equations.SYNAPSE, equations.ELIGIBILITY, equations.WEIGHT)

# %% [markdown]
# The paper gives no formula for the reward. Ours is $R = 10\,(r - \bar r)$, where $\bar r$ is a
# running mean: a baseline that learns. The *score* runs from 0 to 1, and 0.65 counts as success.
#
# To answer in a second, the sliders train two cells per pool on episodes of 3 s in place of 45 s,
# at 20 times the paper's learning rate. The last section uses the paper's values.
#
# > **Predict.** The mass needs some tenths of a second to answer a push. What happens if the trace
# > lasts only 20 ms? And what if the baseline is taken away?
# >
# > *Your prediction:*


# %%
@sliders(tau_e_s=[0.02, 0.1, 0.5, 1.9, 10], baseline=[False, True], reward_gain=[0, 1, 3, 10, 30])
def learning(tau_e_s=1.9, baseline=True, reward_gain=10):
    data = run(
        "synaptic_bundles.train", seeds=range(4), n_motor=2, episode=3 * second, epochs=4,
        eta=0.003 * Hz, tau_e=tau_e_s * second, baseline=baseline, reward_gain=reward_gain,
    )  # fmt: skip
    left, right = panels(2)
    plot_seeds(left, data["epoch"], data["score_by_epoch"])
    left.set(xlabel="Epoch of 25 episodes", ylabel="Score", ylim=(0, 0.8), xticks=data["epoch"])
    weights = data["weights"].isel(epoch=-1, bundle=0)
    push = (weights.sel(pool=1) - weights.sel(pool=-1)).values
    plot_seeds(right, np.linspace(-1.5, 1.5, 30), push[:, :30])
    right.axhline(0, color="grey", linestyle=":")
    right.set(xlabel="A sensor's preferred position", ylabel="w to the right − w to the left")


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# A 20 ms trace is gone before the push has changed the reward, and nothing is learnt. Without the
# baseline the reward is always positive, and learning is much poorer, as in Exercise 1.3.
#
# The right panel is the controller. Where it has learnt, sensors left of the hump push right, and
# sensors right of it push left: a spring that nobody designed.
#
# </details>
#
# ### Exercise 2.2: what sharing does to the noise
#
# In one step each cell of a bundle fires independently with probability $p$, so its surprise is
# $1 - p$ or $-p$. Return the variance of the bundle's *mean* surprise.


# %% tags=["exercise"]
def surprise_variance(n_motor, n_bundles, p):
    return p * (1 - p) * n_bundles / n_motor  # SOLUTION


# %%
check("2.2", surprise_variance)

# %% [markdown]
# ## One bundle or ten?
#
# Now the paper's own learning rate and episodes, with ten cells in each pool. One bundle has 120
# weights to learn. Ten bundles have 1,200, each with a noisier trace, and still only one reward.
#
# > **Predict.** Which learns faster?
# >
# > *Your prediction:*
#
# This simulates over half an hour in the life of each of eight networks, in about 20 s.

# %%
trained = {
    n: run("synaptic_bundles.train", seeds=range(4), n_motor=10, n_bundles=n, epochs=2)
    for n in (1, 10)
}
ax = panels()
for n, data in trained.items():
    plot_seeds(ax, data["epoch"], data["score_by_epoch"], f"$N_b$ = {n}")
ax.axhline(0.65, color="grey", linestyle=":")
ax.set(xlabel="Epoch", ylabel="Score", ylim=(0, 1), xticks=[1, 2])
plt.show()

# %% [markdown]
# Here is seed 0 with ten bundles, which by the paper should not learn. The mass starts in the
# left well, and the green band is the goal.

# %%
before_and_after(trained[10].sel(seed=0))

# %% [markdown]
# ### Exercise 2.3: how many seeds?
#
# The paper also says that pools of 8 to 10 cells succeed in over 90% of runs. Suppose that *every*
# run of yours succeeds. What is the fewest runs for which the whole 95% interval of the success
# rate lies above 0.9? `proportion([True] * n)`, from `rewardspikes.analyses.statistics`, gives the
# interval as `.low` and `.high`.

# %% tags=["exercise"]
runs_needed = 35  # SOLUTION

# %%
check("2.3", runs_needed)

# %% [markdown] tags=["solution"]
# **Solution.** With no failure, Wilson's lower bound is $n/(n + 1.96^2)$, which passes 0.9 at
# $n = 35$. Four successes out of four are compatible with a true rate of 51%.

# %% [markdown]
# ## What does not reproduce
#
# **The collapse above eight bundles.** You saw ten bundles learn faster than one. With 16 seeds and
# 10 epochs they end alike, at 0.90 and 0.88 (quoted from this model's page in the manual).
#
# **Learning at all, as printed.** The runs above use the reading `working`, which scales the
# potentials, bounds $\theta$, and gives the reward a baseline and a gain. The reading `printed`
# stays as close to the text as can run. Here are both with one bundle:

# %%
ax = panels()
printed = run("synaptic_bundles.train", seeds=range(4), n_motor=10, epochs=2, reading="printed")
for reading, data in {"working": trained[1], "printed": printed}.items():
    plot_seeds(ax, data["epoch"], data["score_by_epoch"], reading)
ax.axhline(0.65, color="grey", linestyle=":")
ax.set(xlabel="Epoch", ylabel="Score", ylim=(0, 1), xticks=[1, 2])
plt.show()

# %% [markdown]
# **Why that is worth knowing.** None of this shows that the authors' program behaves as ours does.
# The text gives no reward function, so we had to invent one, and the result depends on it. A third
# reading, `collapse`, does decline with more bundles. But it was picked from some 330 combinations
# *because* it does, so it is no evidence for the effect. A limit that comes and goes with an
# unstated choice is a fact about one simulation, and not yet one about motor pools.
#
# **Going further.** Repeat the comparison with `reading="collapse"` and `epochs=10`. Then write
# down what the paper would have had to state for you to decide who is right.
# `rewardspikes claims synaptic_bundles` tests all twelve of its claims.

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - In 2.1, students tend to forget that there are two pools, or to use $a$ in place of $a^2$.
# - Exercise 2.2 primes the class to expect the paper's result. Let them commit to it.
# - To discuss: with ten bundles each cell's surprise moves its own weights undivided, and ten
#   random initial weights average out in the force. How would you tell which of these helps?
# - To discuss: we fitted `working` until it learnt. Why may it count as evidence about bundles,
#   when `collapse` may not?
