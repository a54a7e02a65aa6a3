# pyright: reportMissingImports=false

# %% [markdown]
# # 2. Synaptic bundles
#
# T. Kobayashi, S. Yonekura and Y. Kuniyoshi (2026), *Synaptic bundle theory for spike-driven
# sensor-motor system*.
#
# A muscle is driven by a *pool* of motor neurons, and all of them earn one and the same reward.
# **Should each have weights of its own, or should they share?** The paper calls the cells that
# share their weights a *bundle*. It reports that learning collapses when a pool has more than
# eight.
#
# You will see why a pool should be large, teach two pools to hold a mass on a hump, and test that
# claim. You need [lesson 1](1_from_scratch.ipynb). Allow an hour.

# %% [markdown] tags=["solution"]
# ## Timing plan
#
# | Minutes | Part | If time is short |
# |---|---|---|
# | 5 | The circuit | |
# | 15 | From spikes to a force, and Exercise 2.1 | Set the exercise as homework |
# | 15 | The learner, and Exercise 2.2 | |
# | 15 | One bundle or ten, the animation, and Exercise 2.3 | Skip the animation |
# | 10 | What does not reproduce | |

# %% tags=["drawing"]
# Run this cell first. It holds the imports and the drawing code, which you need not read.
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from brian2 import Hz, Network, NeuronGroup, SpikeMonitor, StateMonitor, Synapses, ms, second

from rewardspikes import experiments
from rewardspikes.analyses.statistics import proportion
from rewardspikes.lessons.classroom import (
    Slider,
    before_and_after,
    check,
    panels,
    plot_seeds,
    sliders,
)
from rewardspikes.models.synaptic_bundles import equations
from rewardspikes.simulation import simulate


def draw_force(data, n_motor):
    top, bottom = panels(rows=2, sharex=True)
    early = data["spikes_t"] < 0.3
    pool, cell = np.divmod(data["spikes_i"].values[early], 32)
    top.plot(data["spikes_t"][early], (1 - 2 * pool) * (cell + 0.5) / n_motor, "k|", markersize=3)
    top.set(ylim=(-1.1, 1.1), yticks=[0.5, -0.5], yticklabels=["right", "left"], ylabel="Pool")
    top.set_title(f"Standard deviation of A over 5 s: {data['force_A'].std().item():.1f}")
    bottom.plot(data["time"], data["force_A"][0])
    bottom.set(xlim=(0, 0.3), ylim=(-80, 80), xlabel="Time (s)", ylabel="Force A")


def draw_controller(data):
    left, right = panels(2)
    plot_seeds(left, data["epoch"], data["score_by_epoch"])
    left.set(xlabel="Epoch of 25 episodes", ylabel="Score", ylim=(0, 0.8), xticks=data["epoch"])
    weights = data["weights"].isel(epoch=-1, bundle=0)
    push = (weights.sel(pool=1) - weights.sel(pool=-1)).values
    plot_seeds(right, np.linspace(-1.5, 1.5, 30), push[:, :30])
    right.axhline(0, color="grey", linestyle=":")
    right.set(xlabel="A sensor's preferred position", ylabel="w to the right − w to the left")


def draw_scores(runs):
    ax = panels()
    for name, data in runs.items():
        plot_seeds(ax, data["epoch"], data["score_by_epoch"], name)
        ax.set_xticks(data["epoch"])
    ax.axhline(0.65, color="grey", linestyle=":")
    ax.set(xlabel="Epoch of 25 episodes", ylabel="Score (dotted: success)", ylim=(0, 1))
    plt.show()


# %%
# `run` simulates one of a paper's experiments, on one core. It keeps each run in `results`.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## The circuit
#
# Sixty sensors report the position and the velocity of a mass. They drive two pools of motor cells,
# of which one pushes the mass to the right and the other to the left. Inhibitory cells keep the
# pools from firing without limit. Only the synapses from the sensors to the motor cells learn.

# %% [markdown]
# ![The circuit of the synaptic bundle model](diagram:synaptic_bundles)

# %% [markdown]
# ## From spikes to a force
#
# Each spike gives the force a kick, to the right or to the left, and the force then decays (eq. 7
# of the paper):
#
# $$\tau_a \frac{dA}{dt} = -A + \frac{g_a}{N_m}\big(Z_\text{right} - Z_\text{left}\big)$$
#
# | Symbol | Meaning |
# |---|---|
# | $A$ | The force on the mass, at time $t$ |
# | $\tau_a$ | Its time constant, 10 ms |
# | $Z_\text{right}$, $Z_\text{left}$ | The summed spike trains of the cells in each pool |
# | $N_m$ | The number of cells in each pool, `n_motor` in the code |
# | $g_a$ | A gain of 200. With time in ms, one spike changes the force by $20/N_m$ |
#
# The network below takes that equation from the model, and lets every cell fire at random.

# %% [markdown] tags=["predict"]
# > **Predict.** Each pool grows from 1 cell to 16. By what factor does the standard deviation of
# > the force change?


# %%
def pools(n_motor, probability):
    """Each pool has 32 cells, of which `n_motor` fire. So no size needs to be compiled anew."""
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


@sliders(
    n_motor=Slider("Cells in each pool", [1, 2, 4, 8, 16, 32]),
    probability=Slider("Chance of a spike in 1 ms", [0.01, 0.05, 0.15, 0.5, 0.95]),
)
def force(n_motor=1, probability=0.15):
    data = simulate(partial(pools, n_motor, probability), 5 * second)
    draw_force(data.sel(seed=0), n_motor)


# %% [markdown]
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# It falls by a factor of about $\sqrt{16} = 4$. A large pool gives a smooth force. But that noise
# is also how the controller explores, and larger pools learn more slowly, in the paper and here.
#
# </details>
#
# ### Exercise 2.1: the variance of the force
#
# In each step of 1 ms, $A$ is first multiplied by $a = \exp(-0.1)$. Then each of the $2 N_m$ cells
# fires with probability $p$, and adds $\pm 20/N_m$. Return the variance at which $A$ settles. The
# check compares your formula with simulations of the model, and allows 6% for their noise.
#
# You need three facts. A cell's spike count in one step has the variance $p\,(1 - p)$. Multiplying
# by a constant multiplies a variance by its square. Independent variances add.


# %% tags=["exercise"]
def force_variance(n_motor, p):
    # BEGIN SOLUTION
    added = 2 * n_motor * (20 / n_motor) ** 2 * p * (1 - p)
    return added / (1 - np.exp(-0.1) ** 2)
    # END SOLUTION


# %%
check("2.1", force_variance)

# %% [markdown] tags=["solution"]
# **Solution.** One step adds the variance $2 N_m\,(20/N_m)^2\,p\,(1 - p)$, and multiplies the old
# variance $V$ by $a^2$. Once it has settled, $V = a^2 V + 800\,p\,(1 - p)/N_m$. For one cell and
# $p = 0.15$ that gives 563, a standard deviation of 24. Likely slips are to forget the second pool,
# and to use $a$ in place of $a^2$.

# %% [markdown]
# ## The learner
#
# The mass rolls in a *double well*: two valleys, with a hump between them. The reward is largest
# when the mass rests on the hump, where it would never stay by itself.
#
# The rule is that of lesson 1, with two additions. Reward times trace is first averaged over a long
# time. And what learns is the logarithm of the weight, so that a weight cannot turn negative:
#
# $$\frac{de}{dt} = -\frac{e}{\tau_e} + w\,y\,(z - \rho) \qquad \text{(eq. 5)}$$
#
# $$\frac{dg}{dt} = -\frac{g}{\tau_g} + R\,e \qquad \text{(eq. 6)}$$
#
# $$\frac{d\theta}{dt} = \eta\,g + \text{a little noise}, \qquad w = \exp(\theta - \theta_0)
# \qquad \text{(eqs 4 and 3)}$$
#
# | Symbol | Meaning |
# |---|---|
# | $y$ | The potential left by a sensor's recent spikes, like $x$ in lesson 1 |
# | $z$, $\rho$ | A motor cell's spike train, and its rate. Their difference is its surprise |
# | $e$, $\tau_e$ | The eligibility trace, and its time constant of 1.9 s |
# | $R$ | The reward signal, like $M$ in lesson 1 |
# | $g$, $\tau_g$ | The slow sum of reward times trace, and its time constant of 50 s |
# | $\eta$ | The learning rate |
# | $w$ | The weight from a sensor to a bundle |
# | $\theta$, $\theta_0$ | What sets the weight, and its value for a weight of 1 |
# | $N_b$ | The number of bundles in each pool, `n_bundles` in the code |
#
# The $N_m/N_b$ cells of a bundle share their weights, so its trace takes the *mean* of their
# surprises.
#
# The paper gives no formula for the reward. Ours lies between 0 and 1. To get $R$, we subtract its
# running mean, which is a baseline that learns, and multiply by a gain of 10. The *score* also runs
# from 0 to 1, and says how still the mass stays on the hump. Above 0.65 counts as a success. An
# *epoch* is 25 episodes.
#
# To be quick, the sliders train two cells in each pool on episodes of 3 s in place of 45 s, at 20
# times the paper's learning rate. The later sections use the paper's values.

# %% [markdown] tags=["predict"]
# > **Predict.** The mass needs some tenths of a second to respond to a push. What happens if the
# > trace lasts only 0.02 s? And what if the baseline is taken away?


# %%
@sliders(
    tau_e=Slider("Time constant of the trace (s)", [0.02, 0.1, 0.5, 1.9, 10]),
    baseline=Slider("Baseline", {"off": False, "on": True}),
    gain=Slider("Gain of the reward", [0, 1, 3, 10, 30]),
)
def learning(tau_e=1.9, baseline=True, gain=10):
    data = run(
        "synaptic_bundles.train",
        seeds=range(4),
        n_motor=2,
        episode=3 * second,
        epochs=4,
        eta=0.003 * Hz,
        tau_e=tau_e * second,
        baseline=baseline,
        reward_gain=gain,
    )
    draw_controller(data)


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# A trace of 0.02 s is gone before the push has changed the reward, and nothing is learnt. Without
# the baseline the reward is always positive, and learning is much poorer, as in lesson 1's maze.
#
# The right panel shows what was learnt. The hump is at position 0. Sensors to the left of it push
# right, and sensors to the right of it push left. That is a spring which nobody designed.
#
# </details>
#
# ### Exercise 2.2: what sharing does to the noise
#
# In one step each cell of a bundle fires independently with probability $p$, so its surprise is
# $1 - p$ or $-p$. Return the variance of the *mean* surprise of the bundle's cells.


# %% tags=["exercise"]
def surprise_variance(n_motor, n_bundles, p):
    return p * (1 - p) * n_bundles / n_motor  # SOLUTION


# %%
check("2.2", surprise_variance)

# %% [markdown] tags=["solution"]
# **Solution.** One cell's surprise has the variance $p\,(1 - p)$. The mean over $n$ independent
# cells has $1/n$ of that, and a bundle has $n = N_m/N_b$ cells. More bundles thus mean noisier
# traces. This leads the class to expect the paper's result, so let them commit to it.

# %% [markdown]
# ## One bundle or ten?
#
# Now we use the paper's own learning rate and episodes, with ten cells in each pool. With one
# bundle there are 120 weights to learn. With ten there are 1,200, each with a noisier trace, and
# there is still only one reward. The cell simulates over half an hour in the life of each of eight
# networks, which takes about 20 s.

# %% [markdown] tags=["predict"]
# > **Predict.** Which learns faster?

# %%
train = partial(run, "synaptic_bundles.train", seeds=range(4), n_motor=10, epochs=2)
one, ten = train(n_bundles=1), train(n_bundles=10)
draw_scores({"one bundle": one, "ten bundles": ten})

# %% [markdown]
# Here is seed 0 with ten bundles, which by the paper should not learn. The mass starts in the left
# well, and the green band is the goal.

# %%
before_and_after(ten.sel(seed=0))

# %% [markdown]
# ### Exercise 2.3: how many seeds?
#
# The paper also says that pools of 8 to 10 cells succeed in over 90% of runs. A few runs cannot
# show that, even if all of them succeed. This cell gives the 95% interval of the success rate,
# which holds the true rates that fit such a result:

# %%
n = 4
rate = proportion([True] * n)
print(f"After {n} successes in {n} runs, the true rate may be {rate.low:.3f} to {rate.high:.3f}.")

# %% [markdown]
# Change `n`. What is the smallest number of runs, all successful, for which the whole interval lies
# above 0.9?

# %% tags=["exercise"]
runs_needed = 35  # SOLUTION

# %%
check("2.3", runs_needed)

# %% [markdown] tags=["solution"]
# **Solution.** With no failure, Wilson's interval starts at $n/(n + 1.96^2)$, which passes 0.9 at
# $n = 35$. Four successes out of four are compatible with a true rate of 51%.

# %% [markdown]
# ## What does not reproduce
#
# **The collapse above eight bundles.** You saw ten bundles learn faster than one. In our longer
# runs they end alike. Nor do very small or very large pools fail, as the paper says they do.
#
# **Learning at all, as printed.** A *reading* is one way to fill the gaps that a paper leaves. The
# runs above use the reading `working`, which scales the potentials by 1/9, puts a bound on
# $\theta$, and gives the reward its baseline and gain. We fitted all three so that the model
# learns. The reading `printed` stays as close to the text as can run. Here are both, with one
# bundle:

# %%
draw_scores({"working": one, "printed": train(reading="printed")})

# %% [markdown]
# **The paper's limits appear only if we fit them.** We searched hundreds of settings for one in
# which small pools, large pools and many bundles all fail. It is the reading `calibrated`. Even
# there the limits are gradual, and the paper's main claim misses our criterion. And since we chose
# that reading *because* it shows the effect, it is no evidence for the effect.
#
# **Why that is worth knowing.** None of this shows that the authors' program behaves as ours does.
# The text gives no reward function, so we had to invent one, and the result depends on it. A limit
# that comes and goes with an unstated choice tells us about one simulation, and not yet about
# muscles. The manual's page `docs/reproduction.md` has every test.
#
# ## Going further
#
# This cell repeats the comparison under `calibrated`, for six epochs. It takes about a minute. Does
# learning with ten bundles fail to start, or does it start and then collapse? Write down what the
# paper would have had to state for you to decide which reading is right.

# %%
fitted = partial(train, reading="calibrated", epochs=6)
draw_scores({"one bundle": fitted(n_bundles=1), "ten bundles": fitted(n_bundles=10)})

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - To discuss: with ten bundles each cell's surprise moves its own weights undivided, and ten
#   random initial weights average out in the force. How would you tell which of these helps?
# - To discuss: we fitted `working` until it learnt. Why may it count as evidence about bundles,
#   when `calibrated` may not? It was not chosen for what it does with many bundles.
# - Going further: ten bundles learn and then get worse, because the high gain of `calibrated` makes
#   independent weights wander. The paper would have had to state its reward, its score, and how
#   long it trained.
