# pyright: reportMissingImports=false

# %% [markdown]
# # 6. Stochastic release
#
# Y. Sun, W. Liao, J. Li, X. Zhang, G. Wang, Z. Ma and S. Song (2025), *Reward-optimizing learning
# using stochastic release plasticity*, Front. Neural Circuits 19:1618506.
#
# Real synapses often fail to release their transmitter. **Could that unreliability be all the
# exploration that a network needs?** Here a synapse has no weight, only a probability of release,
# and the whole network gets one number for a whole episode.
#
# You will write the rule, read digits with it, balance a pole with 256 spiking neurons, and catch a
# measure that looks like learning and is not. You need lesson 1. Allow an hour.

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from rewardspikes import experiments
from rewardspikes.lessons.classroom import before_and_after, check, panels, plot_seeds, sliders

# Runs are kept in the folder `results`. These are too short to be worth a second process.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## The equations
#
# Every synapse starts with $\rho = \tfrac12$. In each iteration:
#
# 1. Draw $N$ *masks*. In mask $i$, a synapse releases ($\theta_i = 1$) with probability $\rho$.
# 2. Let each mask play one episode, or label one batch of images, and earn a reward $R_i$.
# 3. Replace the rewards by their ranks $w_i$, spread evenly from $-\tfrac12$ to $\tfrac12$.
# 4. Move every $\rho$ towards the masks that did well (eqs 2 and 3 of the paper):
#
# $$\rho \leftarrow \operatorname{clip}\Big(\rho + \frac{\eta}{N} \sum_{i=1}^N w_i\,(\theta_i -
# \rho),\; \epsilon,\; 1 - \epsilon\Big)$$
#
# Compare lesson 1. Again a reward multiplies a surprise, *what happened less what was expected*.
# But $\theta - \rho$ is the synapse's own, and holds for the whole episode, so no trace is needed.
# And ranks have a mean of zero, so they are their own baseline.
#
# ### Exercise 6.1: ranks
#
# Return the centred ranks of an array of rewards: $-\tfrac12$ for the worst, $\tfrac12$ for the
# best, and evenly spaced between. Tied rewards share the mean of their ranks.


# %% tags=["exercise"]
def centred_ranks(rewards):
    # BEGIN SOLUTION
    below = (rewards[:, None] > rewards).sum(axis=1)
    tied = (rewards[:, None] == rewards).sum(axis=1) - 1
    return (below + tied / 2) / (len(rewards) - 1) - 0.5
    # END SOLUTION


# %%
check("6.1", centred_ranks)

# %% [markdown]
# ### Exercise 6.2: the update
#
# Return the new release probabilities, with $\epsilon = 0.001$. `masks` has one row for each mask
# and one column for each synapse, and `ranks` one number for each mask.


# %% tags=["exercise"]
def next_rho(rho, masks, ranks, eta):
    return np.clip(rho + eta * ranks @ (masks - rho) / len(ranks), 0.001, 0.999)  # SOLUTION


# %%
check("6.2", next_rho)

# %% [markdown]
# ## Reading digits from one number
#
# A network with 64 hidden units, which do not spike, sees digits of 8 × 8 pixels. As in the
# authors' code, a synapse counts as $+1$ if it releases and $-1$ if it fails. No synapse is told
# the right label, or its share of the error. The test uses the likeliest mask, $\rho > \tfrac12$.
#
# > **Predict.** There are 4,736 synapses, and backpropagation would give each its own gradient.
# > How many masks per iteration does it take to get most digits right: 8, 100 or 5,000? And with
# > `transform="raw"`, which uses the rewards themselves in place of their ranks?
# >
# > *Your prediction:*


# %%
@sliders(samples=[2, 8, 32, 128], transform=["rank", "raw"], shuffled=[False, True])
def digits(samples=32, transform="rank", shuffled=False):
    data = run(
        "stochastic_release.classify", seeds=range(2), iterations=200, samples=samples,
        transform=transform, shuffled=shuffled,
    )  # fmt: skip
    left, right = panels(2)
    plot_seeds(left, data["iteration"], data["accuracy_by_iteration"])
    left.axhline(0.1, color="grey", linestyle=":")
    left.set(xlabel="Iteration", ylabel="Test accuracy", ylim=(0, 1))
    last = data.sel(layer=1).isel(iteration=-1).mean("seed")
    right.bar(last["release_probability"], last["histogram_by_iteration"], width=0.045)
    right.set(xlabel="Final ρ in the first layer", ylabel="Share of synapses")
    right.set_title(f"Entropy: {last['entropy_by_iteration'].item():.2f} bit per synapse")


# %% [markdown]
# `shuffled` is a control, which deals the rewards to the masks at random. The learning rate is
# scaled with $\sqrt N$, and was fitted for `rank`. With a rate fitted for `raw`, the claim
# `transform` of `rewardspikes claims stochastic_release` comes to the same answer.
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# Eight masks already get most digits right. Each update is nearly all noise, but the noise averages
# out over the iterations, and the signal adds up. Raw rewards fail for the reason of Exercise 1.3:
# all masks earn nearly the same, and that common part drowns the differences.
#
# </details>
#
# ## Before and after: a spiking network on CartPole
#
# The same rule now sets some 68,000 synapses of a recurrent network of 256 spiking neurons, half of
# them inhibitory. The cart is pushed right while one output is above zero. The start is Gymnasium's
# own, tilted one, which defeated lesson 4's circuit.
#
# The paper says that it takes plain gradient steps, as in Exercise 6.2. Its code passes them
# through the optimiser Adam, which divides each synapse's step by its recent typical size.
#
# > **Predict.** With $\eta = 0.15$ and 96 masks, estimate the size of a plain step in $\rho$. Will
# > it matter whether we follow the text or the code?
# >
# > *Your prediction:*
#
# This plays some 5,000 episodes of up to 200 steps, in about 20 s.

# %%
control = partial(
    run, "stochastic_release.control", seeds=range(2), samples=96, iterations=12, max_steps=200,
    evaluations=8,
)  # fmt: skip
trained = {"Adam, as in the code": control(), "plain, as in the text": control(optimiser="sgd")}
ax = panels()
for name, data in trained.items():
    plot_seeds(ax, data["iteration"], data["sampled_score_by_iteration"], name)
ax.set(xlabel="Iteration", ylabel="Mean steps of the 96 masks", ylim=(0, 200))
plt.show()

# %%
before_and_after(trained["Adam, as in the code"].sel(seed=0))

# %% [markdown]
# ### Exercise 6.3: certain, and wrong
#
# The paper shows the entropy of $\rho$ falling during training, as the synapses make up their
# minds. Can it fall with nothing learnt? Give settings of `stochastic_release.classify`, as a
# dictionary such as `{"samples": 8}`, under which the first layer ends below 0.5 bit while the
# test accuracy stays below 0.3.

# %% tags=["exercise"]
settings = {"shuffled": True, "samples": 32, "iterations": 400}  # SOLUTION

# %%
check("6.3", settings)

# %% [markdown]
# ## What does not reproduce
#
# **CartPole with plain gradient steps.** You saw it above. A plain step moves $\rho$ by about
# $0.15 \times 0.29 \times 0.5/\sqrt{96} \approx 0.002$, and Adam's first step by the full 0.15. We
# have not run the paper's 10,240 masks for 100 iterations, so this is a finding about short runs.
# For the same reason its headline accuracies are untested here, which is not the same as refuted.
#
# **Falling entropy as a sign of learning.** It falls. But here is the control beside it:

# %%
left, right = panels(2)
for name, shuffled in {"true rewards": False, "shuffled rewards": True}.items():
    data = run(
        "stochastic_release.classify", seeds=range(2), samples=32, iterations=400, shuffled=shuffled
    )
    plot_seeds(left, data["iteration"], data["entropy_by_iteration"].sel(layer=1), name)
    plot_seeds(right, data["iteration"], data["accuracy_by_iteration"])
left.set(xlabel="Iteration", ylabel="First layer's entropy (bit)", ylim=(0, 1.05))
right.set(xlabel="Iteration", ylabel="Test accuracy", ylim=(0, 1))
plt.show()

# %% [markdown]
# Noise alone does it. Each $\rho$ takes a random walk whose steps shrink near 0 and 1, so it sticks
# there, much as a gene is fixed by drift in a small population.
#
# **Why that is worth knowing.** A curve is evidence only if it would have looked different had the
# claim been false. And a methods section is a summary of a program: where a result will not come,
# read the code.
#
# **Going further.** You have now met five learners and a textbook rule. For each, name what
# explores, what remembers until the reward comes, and what serves as a baseline. Which lack one of
# the three, and what does that cost them?

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - In 6.1, ask what should happen when all masks earn the same. The paper's eq. 18 gives them all
#   the lowest rank; shared ranks give zero, and so leave a solved task alone.
# - The closing question makes a good last session:
#
# | Lesson | Explores | Remembers | Baseline |
# |---|---|---|---|
# | 1 | Random spikes | A trace | A constant |
# | 2 | Random spikes, and noise on θ | A trace | A running mean, which we added |
# | 3 | Swinging weights | The slow swing itself | Reward for improvement only |
# | 4 | Random actions, and optimism | One step's trace, then the values | The old value |
# | 5 | A coin on ties, in the maze | Almost nothing, so we sum over the trial | None |
# | 6 | Random release | The mask, held for an episode | Centred ranks |
