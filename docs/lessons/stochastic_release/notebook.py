# pyright: reportMissingImports=false

# %% [markdown]
# # 6. Stochastic release
#
# Y. Sun, W. Liao, J. Li, X. Zhang, G. Wang, Z. Ma and S. Song (2025), *Reward-optimizing learning
# using stochastic release plasticity*, Front. Neural Circuits 19:1618506.
#
# Real synapses often fail to release their transmitter. **Could that unreliability be all the
# exploration that a network needs?** Here a synapse has no weight, only a probability of release,
# and the whole network gets one reward for a whole episode.
#
# You will write the rule, read digits with it, balance a pole with 256 spiking neurons, and catch a
# measure that looks like learning and is not. You need [lesson 1](1_from_scratch.ipynb). Allow an
# hour.

# %% [markdown] tags=["solution"]
# ## Timing plan
#
# | Minutes | Part | If time is short |
# |---|---|---|
# | 20 | The rule, and Exercises 6.1 and 6.2 | Do 6.1 together |
# | 15 | Reading digits | |
# | 10 | CartPole, and the animation | Skip the estimate of the step |
# | 15 | What does not reproduce, and Exercise 6.3 | |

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


def draw_digits(data):
    left, right = panels(2)
    plot_seeds(left, data["iteration"], data["accuracy_by_iteration"])
    left.axhline(0.1, color="grey", linestyle=":")
    left.set(xlabel="Iteration", ylabel="Test accuracy (dotted: guessing)", ylim=(0, 1))
    last = data.sel(layer=1).isel(iteration=-1).mean("seed")
    right.bar(last["release_probability"], last["histogram_by_iteration"], width=0.045)
    right.set(xlabel="Final ρ in the first layer", ylabel="Share of synapses")
    right.set_title(f"Entropy: {last['entropy_by_iteration'].item():.2f} bit per synapse")


def draw_balancing(runs):
    ax = panels()
    for name, data in runs.items():
        plot_seeds(ax, data["iteration"], data["sampled_score_by_iteration"], name)
    ax.set(xlabel="Iteration", ylabel="Steps balanced,\nmean of the 96 masks", ylim=(0, 200))
    plt.show()


def draw_entropy(runs):
    left, right = panels(2)
    for name, data in runs.items():
        plot_seeds(left, data["iteration"], data["entropy_by_iteration"].sel(layer=1), name)
        plot_seeds(right, data["iteration"], data["accuracy_by_iteration"])
    left.set(xlabel="Iteration", ylabel="First layer's entropy (bit)", ylim=(0, 1.05))
    right.set(xlabel="Iteration", ylabel="Test accuracy", ylim=(0, 1))
    plt.show()


# %%
# `run` simulates one of a paper's experiments, on one core. It keeps each run in `results`.
run = partial(experiments.run, workers=1)

# %% [markdown]
# ## The circuit
#
# The task's observations drive a *recurrent* network, in which the neurons are connected to each
# other. Half of them excite and half inhibit. An output reads their spikes and chooses the action.
# Every synapse on the way learns.

# %% [markdown]
# ![The circuit of the stochastic release model](diagram:stochastic_release)

# %% [markdown]
# ## The equations
#
# Every synapse starts with a release probability of ½. Learning goes in *iterations* of four steps:
#
# 1. Toss a coin for each synapse, to decide whether it releases or fails. The outcome for the whole
#    network is called a *mask*. Draw many masks.
# 2. Let the network play one episode with each mask, and note its reward.
# 3. Replace the rewards by their ranks, from −½ for the worst to ½ for the best.
# 4. Move each release probability towards the masks that did well (eqs 2 and 3 of the paper):
#
# $$\rho \leftarrow \operatorname{clip}\Big(\rho + \frac{\eta}{N} \sum_{i=1}^N w_i\,(\theta_i -
# \rho),\; \epsilon,\; 1 - \epsilon\Big)$$
#
# | Symbol | Meaning |
# |---|---|
# | $\rho$ | A synapse's probability of release. It is not a firing rate, as it was in lesson 1 |
# | $N$, $i$ | The number of masks, `samples` in the code, and the number of one of them |
# | $\theta_i$ | 1 if the synapse releases in mask $i$, and else 0 |
# | $w_i$ | The rank of that mask's reward. It is not a weight |
# | $\eta$ | The learning rate |
# | $\epsilon$ | A margin of 0.001. The clip keeps $\rho$ at least this far from 0 and from 1 |
#
# Compare lesson 1. Again a reward multiplies a surprise, which is what happened minus what was
# expected. But $\theta_i - \rho$ is the synapse's own, and holds for the whole episode, so no trace
# is needed. And the ranks have a mean of zero, so they are their own baseline.
#
# ### Exercise 6.1: ranks
#
# Return the ranks of a NumPy array of rewards, in the order of the rewards: −½ for the worst, ½ for
# the best, and evenly spaced between. For example, the rewards 10, 30, 20 give −0.5, 0.5, 0. Tied
# rewards share the mean of the ranks that they would have had.


# %% tags=["exercise"]
def centred_ranks(rewards):
    # BEGIN SOLUTION
    below = np.array([np.sum(rewards < reward) for reward in rewards])
    tied = np.array([np.sum(rewards == reward) - 1 for reward in rewards])
    return (below + tied / 2) / (len(rewards) - 1) - 0.5
    # END SOLUTION


# %%
check("6.1", centred_ranks)

# %% [markdown] tags=["solution"]
# **Solution.** A reward's place, from 0 to $N - 1$, is the number of rewards below it. Each other
# reward that ties with it adds a half. Sorting alone gets the ties wrong. Ask what should happen
# when all masks earn the same: shared ranks are then all zero, and leave a solved task alone. The
# paper's eq. 18 gives them all the lowest rank.

# %% [markdown]
# ### Exercise 6.2: the update
#
# Return the new release probabilities, with $\epsilon = 0.001$. The array `rho` has one number for
# each synapse, and `ranks` has one for each mask. `masks` has one row for each mask, and one column
# for each synapse. `np.clip(values, low, high)` keeps values within bounds.


# %% tags=["exercise"]
def next_rho(rho, masks, ranks, eta):
    return np.clip(rho + eta * ranks @ (masks - rho) / len(ranks), 0.001, 0.999)  # SOLUTION


# %%
check("6.2", next_rho)

# %% [markdown] tags=["solution"]
# **Solution.** `masks - rho` holds every surprise, and the product with `ranks` sums over the
# masks. A loop over the masks is just as good. Likely slips are to leave out the division by $N$,
# and the clip. A synapse at exactly 0 or 1 has no surprise, and could never change again.

# %% [markdown]
# ## Reading digits from one number
#
# The rule does not need spikes. Here a simpler network, with a first layer of 64 units that do not
# spike, labels pictures of digits with 8 × 8 pixels. As in the authors' code, a synapse counts as
# +1 if it releases and −1 if it fails. Each mask gets one reward for a batch of pictures, and no
# synapse is told the right label. The *test accuracy* is the share of unseen pictures that the
# likeliest mask labels rightly.
#
# The *entropy* measures how undecided a synapse is. It is 1 bit at $\rho$ = ½, and falls to 0 as
# $\rho$ nears 0 or 1.

# %% [markdown] tags=["predict"]
# > **Predict.** There are 4,736 synapses, and each mask earns just one number. How many masks per
# > iteration does it take to get most digits right: 8, 100 or 5,000? And what happens if the rule
# > uses the raw rewards in place of their ranks?


# %%
@sliders(
    samples=Slider("Masks per iteration", [2, 8, 32, 128]),
    transform=Slider("The rule uses", {"ranks": "rank", "raw rewards": "raw"}),
    shuffled=Slider("Each mask's reward is", {"its own": False, "shuffled": True}),
)
def digits(samples=32, transform="rank", shuffled=False):
    data = run(
        "stochastic_release.classify",
        seeds=range(2),
        iterations=200,
        samples=samples,
        transform=transform,
        shuffled=shuffled,
    )
    draw_digits(data)


# %% [markdown]
# Shuffling is the control. It deals the rewards to the masks at random, so that they say nothing.
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# Eight masks already get most digits right. Each update is nearly all noise, but the noise averages
# out over the iterations, and the signal adds up. Raw rewards fail as lesson 1's maze did without a
# baseline: all masks earn nearly the same, and that common part drowns the differences. The
# learning rate here was fitted for ranks, but raw rewards stay far behind with a rate of their own.
#
# </details>
#
# ## Before and after: a spiking network on CartPole
#
# The same rule now sets some 68,000 synapses in the network of the diagram. It must balance a pole
# on a cart, which it pushes to the right while its output is above zero, and else to the left. Each
# episode starts with a random tilt.
#
# The paper says that it takes plain steps, as in Exercise 6.2. Its code passes them through *Adam*,
# a method that divides each synapse's step by its recent typical size. So Adam's first step has the
# size $\eta$, however small the plain step is. The cell plays some 5,000 episodes, in about 20 s.

# %% [markdown] tags=["predict"]
# > **Predict.** With $\eta = 0.15$ and 96 masks, is a plain step in $\rho$ nearer to 0.1, 0.01 or
# > 0.001? Will it matter whether we follow the text or the code?

# %%
balance = partial(
    run,
    "stochastic_release.control",
    seeds=range(2),
    samples=96,
    iterations=12,
    max_steps=200,
    evaluations=8,
)
adam, plain = balance(optimiser="adam"), balance(optimiser="sgd")
draw_balancing({"Adam, as in the code": adam, "plain steps, as in the text": plain})

# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# A rank has a typical size of 0.29, and a surprise of 0.5. Their mean over 96 masks is about
# $\sqrt{96}$ times smaller than one product. So a plain step is about
# $0.15 \times 0.29 \times 0.5/\sqrt{96} \approx 0.002$, and twelve of them change almost nothing.
#
# </details>

# %%
before_and_after(adam.sel(seed=0))

# %% [markdown]
# ## What does not reproduce
#
# **CartPole with plain steps.** You saw it above. The paper's 10,240 masks and 100 iterations do
# not solve the task either. With Adam, the rule does solve it.
#
# **Much is undecided, which is not the same as refuted.** The paper's main claim is that the rule
# keeps up with the usual methods of machine learning. We have tested that at the paper's size on
# CartPole and on handwritten digits. Its walking robot needs a cluster of computers, and a small
# run can neither confirm nor refute that result. The manual's page `docs/reproduction.md` has the
# verdicts.
#
# **Falling entropy as a sign of learning.** The paper shows the entropy falling during training, as
# the synapses make up their minds. It falls here too. But is that evidence of learning?

# %%
classify = partial(run, "stochastic_release.classify", seeds=range(2))
learner = classify(samples=32, iterations=400)
draw_entropy({"the learner": learner})

# %% [markdown]
# ### Exercise 6.3: certain, and wrong
#
# Find settings under which the first layer ends below 0.5 bit, while the test accuracy ends below
# 0.3. Give them as a dictionary, such as `{"samples": 8, "iterations": 100}`. You may use
# `iterations`, and the arguments of the sliders above: `samples`, `transform` and `shuffled`.

# %% tags=["exercise"]
settings = {"shuffled": True, "samples": 32, "iterations": 400}  # SOLUTION

# %%
check("6.3", settings)

# %% [markdown]
# Once your answer is right, this cell draws your run beside the learner.

# %%
if check("6.3", settings):
    draw_entropy({"the learner": learner, "your settings": classify(**settings)})

# %% [markdown] tags=["solution"]
# **Solution.** With shuffled rewards nothing can be learnt, and yet the entropy falls as far as the
# learner's. Noise alone does it. Each $\rho$ takes a random walk whose steps shrink near 0 and 1,
# so it sticks there, much as a gene is fixed by drift in a small population. Students who try raw
# rewards get a low accuracy too, but their entropy may stay above the limit.

# %% [markdown]
# **Why that is worth knowing.** A curve is evidence only if it would have looked different had the
# claim been false. And a paper's methods are a summary of a program, so if a result will not come,
# read the code.
#
# ## Going further
#
# For each rule that you have met, name what explores, what remembers until the reward comes, and
# what serves as a baseline. Which rules lack one of the three, and what should that cost them?
# [Lesson 7](7_arena.ipynb) puts your answers to the test.

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# The closing question prepares lesson 7:
#
# | Lesson | Explores | Remembers | Baseline |
# |---|---|---|---|
# | 1 | Random spikes | A trace | A constant |
# | 2 | Random spikes, and noise on θ | A trace | A running mean, which we added |
# | 3 | Swinging weights | The slow swing itself | Reward for improvement only |
# | 4 | Random actions, and optimism | One step's trace, then the values | The old value |
# | 5 | A coin on ties, in the maze | Almost nothing, so we sum over the trial | None |
# | 6 | Random release | The mask, held for an episode | Centred ranks |
