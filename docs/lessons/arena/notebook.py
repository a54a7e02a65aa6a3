# pyright: reportMissingImports=false

# %% [markdown]
# # 7. The arena
#
# Each paper tested its rule on a task of its own, so their results cannot be compared. The *arena*
# puts five rules on the same tasks, with the same amount of practice. **Which rule suits which
# problem, and could you have told from its equations?**
#
# You will hold a race, find where each rule fails, and see how much a ranking depends on who chose
# the tasks. You need [lesson 1](1_from_scratch.ipynb), and at least one of the others. Allow an
# hour.

# %% [markdown] tags=["solution"]
# ## Timing plan
#
# | Minutes | Part | If time is short |
# |---|---|---|
# | 15 | The rules, a fair contest, and Exercise 7.1 | |
# | 10 | The race | |
# | 20 | Delay and memory, and Exercise 7.2 | Start the long cell before the discussion |
# | 15 | Exercise 7.3, and what does not reproduce | Set the exercise as homework |

# %% tags=["drawing"]
# Run this cell first. It holds the imports and the drawing code, which you need not read.
from functools import partial

import gymnasium
import matplotlib.pyplot as plt
import numpy as np

from rewardspikes import experiments
from rewardspikes.lessons.classroom import Slider, check, panels, sliders


def short(env):
    return str(env).removeprefix("rewardspikes/").removesuffix("-v0")


def plot_score(ax, data, name, **style):
    ax.plot(
        data["task_steps"], (data[name] - data["chance"]) / (data["best"] - data["chance"]), **style
    )
    ax.set(xscale="log", xlabel="Steps of practice", ylabel="Score", ylim=(-0.6, 1.1))


def draw_race(results):
    left, right = panels(2, width_ratios=[3, 2])
    for row, agent in enumerate(results["agent"].values):
        data = results.sel(agent=agent).isel(env=0)
        plot_score(left, data, "curve")
        bar = right.barh(row, data["spikes_per_step"], color=left.lines[-1].get_color())
        right.bar_label(bar, fmt=" %.0f")
    left.axhline(0, color="grey", linestyle=":")
    right.set(yticks=range(results.sizes["agent"]), yticklabels=results["title"].values)
    for label, line in zip(right.get_yticklabels(), left.lines, strict=False):
        label.set(color=line.get_color(), fontweight="bold")
    right.set(xlabel="Spikes per step", xmargin=0.25)
    right.invert_yaxis()
    plt.show()


def draw_profile(results):
    axes = panels(2, sharey=True)
    for ax, name in zip(axes, ["normalised", "control_normalised"], strict=True):
        scores = results[name].transpose("agent", "env").values
        ax.imshow(scores, "Blues", vmin=0, vmax=1, aspect="auto")
        for (row, column), score in np.ndenumerate(scores):
            ink = "white" if score > 0.6 else "black"
            ax.text(column, row, f"{score:z.2f}", ha="center", va="center", color=ink)
        ax.set(xticks=range(scores.shape[1]), xticklabels=map(short, results["env"].values))
    titles = results["title"].values
    axes[0].set(yticks=range(len(titles)), yticklabels=titles, title="Final score")
    axes[1].set(title="The control's")
    plt.show()


def draw_match(data):
    ax = panels()
    plot_score(ax, data, "curve", label="learner")
    plot_score(ax, data, "curve_control", label="control", linestyle="--")
    ax.axhline(0, color="grey", linestyle=":")
    ax.set_title(f"{data['title'].item()} on {short(data['env'].item())}")
    ax.legend(frameon=False)


# %%
# `arena` trains each rule on each task, with a few seeds and a control. It keeps the runs.
arena = partial(experiments.arena, steps=6000, workers=1)

# %% [markdown]
# ## The five rules
#
# | Lesson | Rule | It explores by | Until the reward comes, it remembers by |
# |---|---|---|---|
# | 2 | Synaptic bundles | Random spikes | An eligibility trace |
# | 3 | Dynamic synapse | Swinging weights | The slowness of the swing |
# | 4 | Spiking Q-learning | Random actions | The value of the next state |
# | 5 | Predictive rule | Noise that we add | A sum over one step of the task |
# | 6 | Stochastic release | Failing synapses | Keeping one mask for a whole episode |
#
# ## A fair contest
#
# To meet a task that it was not made for, a network needs *adapters*: an encoder for its input, and
# a decoder for its output. The rules are the papers', but the adapters are ours.

# %% [markdown]
# ![Every learner meets every task through the same loop](diagram:the_arena)

# %% [markdown]
# Three things keep the contest fair. Every rule gets the same number of steps of practice, here
# 6,000. Each uses one setting for all tasks. And each has a *control*, which gets the reward of a
# random earlier step, and so should learn nothing.
#
# The sum of the rewards in an episode is called its *return*. Tasks pay different amounts, so we
# turn each return into a score that is 0 for guessing and 1 for perfect play:
#
# $$s = \frac{G - G_\text{chance}}{G_\text{best} - G_\text{chance}}$$
#
# | Symbol | Meaning |
# |---|---|
# | $s$ | The score, also called the normalised return |
# | $G$ | The agent's mean return |
# | $G_\text{chance}$ | The mean return of an agent that acts at random |
# | $G_\text{best}$ | The mean return of an agent that always acts rightly |
#
# ### Exercise 7.1: what does a score mean?
#
# In the task Bandit, an episode is 24 choices between two levers. The better lever pays 1 with a
# probability of 0.8, and the other with 0.2. An agent pulls the better one in a `share` of its
# choices, from 0 to 1. Return its score.


# %% tags=["exercise"]
def bandit_score(share):
    # BEGIN SOLUTION
    mean_return = 24 * (0.8 * share + 0.2 * (1 - share))
    return (mean_return - 12) / (19.2 - 12)
    # END SOLUTION


# %%
check("7.1", bandit_score)

# %% [markdown] tags=["solution"]
# **Solution.** Guessing earns 12, and always pulling the better lever earns 19.2. The score
# simplifies to twice the share minus 1, so a score of 0.5 means three right choices in four. A
# likely slip is to take 24 as the best return, which no agent can expect.

# %% [markdown]
# ## The race
#
# The simplest task is Cue. In each step the agent sees a cue, which is −1 or 1 at random. The right
# action is 0 after the cue −1, and 1 after the cue 1. It earns a reward of 1 at once.

# %% [markdown] tags=["predict"]
# > **Predict.** Which rule needs the least practice? Will it be faster than the slowest by a factor
# > of about 2, or of more than 10?

# %%
RULES = {
    "bundles": "synaptic_bundles",
    "dynamic synapse": "dynamic_synapse",
    "Q-learning": "spiking_q",
    "predictive": "predictive_rule",
    "release": "stochastic_release",
}
draw_race(arena(RULES.values(), ["Cue-v0"]))

# %% [markdown]
# Each curve has the colour of its name, and the bars show what each rule costs in spikes. The axis
# of practice is logarithmic. Its early points are single episodes, and so are noisy.
#
# <details><summary><b>What happened</b> (open this after you have tried)</summary>
#
# Q-learning is faster than the slowest by far more than a factor of 10. It has one entry for each
# cue and action, and a single reward can set that entry. The rules that explore with noise must
# average over many tries to find out which change helped. The dynamic synapse has no spikes here,
# because our decoder reads its neurons' input directly.
#
# </details>
#
# ## Two kinds of waiting
#
# Now we make the task harder, in two ways that are easy to confuse. In **Delay**, the agent acts on
# the cue at once, but its reward comes some steps later. In **Gap**, the cue vanishes, and only the
# action some steps later counts. The number in a task's name is the number of those steps.
#
# This cell plays by hand. It acts rightly on whatever cue it sees *now*, and takes action 0 when it
# sees none. Run it, and then change the task to `Gap1-v0`. Which cues are still rewarded?

# %%
env = gymnasium.make("rewardspikes/Delay3-v0")
observation, info = env.reset(seed=1)
for step in range(8):
    cue = observation[0]
    action = 1 if cue > 0 else 0
    observation, reward, terminated, truncated, info = env.step(action)
    print(f"Step {step}: cue {cue:z2.0f}, action {action}, reward {reward:.0f}")

# %% [markdown]
# ### Exercise 7.2: no memory
#
# An episode of Gap1 has 24 steps, and each trial takes two of them. A right action earns 1, and a
# wrong one 0. An agent's action depends only on what it sees at that moment. What is the highest
# mean return per episode that it can reach, however long it learns?

# %% tags=["exercise"]
best_without_memory = 6  # SOLUTION

# %%
check("7.2", best_without_memory)

# %% [markdown] tags=["solution"]
# **Solution.** When the action counts, the agent sees 0 after either cue. Whatever it does is right
# in half of the 12 trials, which gives 6: the return of guessing. No learning rule can mend that,
# because what is missing is a memory in the network's activity.

# %% [markdown] tags=["predict"]
# > **Predict.** Use the table of the five rules, and the circuits that you have seen. Which rules
# > can learn Delay3? Which can learn Gap1? The cell takes about half a minute.

# %%
TASKS = {name: f"rewardspikes/{name}-v0" for name in ["Cue", "Delay3", "Gap1"]}
results = arena(RULES.values(), TASKS.values())
draw_profile(results)

# %% [markdown]
# A control's score shows how far from 0 luck alone can take so few seeds. Look at the curves behind
# the numbers that surprise you:


# %%
@sliders(rule=Slider("Rule", RULES), task=Slider("Task", TASKS))
def match(rule="stochastic_release", task="rewardspikes/Gap1-v0"):
    draw_match(results.sel(agent=rule, env=task))


# %% [markdown]
# <details><summary><b>What happened</b></summary>
#
# **A delay needs a memory in the synapses.** A trace, a slow swing and a mask that is kept for an
# episode can each connect a late reward with the action that earned it. The predictive rule forgets
# within a step. Q-learning hands values back from state to state. But all the waiting steps look
# alike, so the next state does not tell whether the action was right, and it falls well short.
#
# **A gap needs a memory in the activity.** The cue must still be there when the agent acts. The
# network of stochastic release is recurrent, and its activity outlasts a step. So its success here
# is owed to its circuit as much as to its rule.
#
# </details>
#
# ### Exercise 7.3: one number for many runs
#
# To sum up many runs, the arena uses their *interquartile mean*. Sort the scores, drop the lowest
# quarter and the highest quarter, and take the mean of the rest. Return it for a NumPy array whose
# length is a multiple of four.


# %% tags=["exercise"]
def interquartile_mean(scores):
    # BEGIN SOLUTION
    quarter = len(scores) // 4
    return np.sort(scores)[quarter:-quarter].mean()
    # END SOLUTION


# %%
check("7.3", interquartile_mean)

# %% [markdown] tags=["solution"]
# **Solution.** Sort, slice and average. One wild run can move the plain mean as far as it likes,
# and the median uses only one or two runs. The interquartile mean avoids both faults. But it hides
# a failure on a quarter of the tasks, so it should always stand beside the table of scores.

# %% [markdown]
# ## What does not reproduce
#
# **A ranking.** It is tempting to ask which rule is the best. Here are three answers from the same
# runs, each to a reasonable question:

# %%
cue = results.sel(env=TASKS["Cue"])
firing = cue["spikes_per_step"].where(cue["spikes_per_step"] > 0)
winners = {
    "Least practice on Cue": cue["steps_to_criterion"].idxmin(),
    "Fewest spikes, of those that spike": firing.idxmin(),
    "Highest interquartile mean": results["iqm"].idxmax(),
}
for question, winner in winners.items():
    print(f"{question}: {results['title'].sel(agent=winner).item()}")

# %% [markdown]
# **Why that is worth knowing.** Whoever chooses the tasks and the measure can choose the winner. We
# also chose the adapters, and how long a step lasts for each network. A failure here is a failure
# of one rule, in one circuit, with one setting and 6,000 steps. A table of what each rule can do
# says more than a ranking does. The manual's page `docs/arena.md` has a far larger contest.
#
# ## Going further
#
# Does spiking Q-learning fall short with a delay because its counters have only three bits?
# `tabular_q` is ordinary Q-learning with exact numbers, and `random` only guesses. Decide what each
# outcome would mean, and run the cell. Then put `"Noise2-v0"` into the list of tasks. In that task,
# noise is added to each reward. Do the exact numbers help there?

# %%
draw_profile(arena(["spiking_q", "tabular_q", "random"], ["Cue-v0", "Delay3-v0"]))

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# - Collect the predictions for Delay and Gap in a table on the board before running the cell.
#   Students are likely to expect that an eligibility trace solves both.
# - To discuss: the predictive rule has no actions of its own. Our adapter gives the reward only to
#   the cell that acted. How much of its success on Cue belongs to the rule?
# - Going further: the exact table falls short with a delay too, so the states are to blame and not
#   the bits. With noise it does better. A small learning rate averages over many rewards, and a
#   counter with eight levels cannot take such small steps.
# - As a project, students can write a Gymnasium task of their own, and predict who will learn it.
