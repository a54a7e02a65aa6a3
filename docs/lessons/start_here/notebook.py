# pyright: reportMissingImports=false

# %% [markdown]
# # Start here: how neurons learn from reward
#
# Nobody tells a neuron what it should have done. An animal acts, and some time later things turn
# out well or badly. These lessons are about the rules by which synapses can learn from so little.
# You will build one such rule yourself, try others from research papers, and then compare them.
#
# <!-- the table of lessons -->
#
# Do lesson 1 first and lesson 7 last. The others can come in any order. You need some Python with
# NumPy, the mean and the variance, and to know what the equation $dx/dt = -x/\tau$ does. You do not
# need to know Brian2, Gymnasium or reinforcement learning.
#
# ## Is this computer ready?
#
# A notebook is a list of *cells*. Click on the grey cell below, and press **Shift+Enter** to run
# it. While a cell is running, `[*]` stands beside it.

# %%
from rewardspikes import experiments
from rewardspikes.lessons.classroom import check, check_computer

check_computer()

# %% [markdown]
# ## How a lesson works
#
# Run the cells from top to bottom, because each may need those above it. A lesson's first cell is
# folded, since it only imports tools and draws figures. Run it too; you need not read it.
#
# **Predictions.** Before a simulation, you are asked what will happen. Type your answer into the
# box under the question. A wrong prediction is useful, since it shows you what to think about. An
# explanation follows under *What happened*, which opens when you click on it.

# %% [markdown] tags=["predict"]
# > **Predict.** Try a box now. You toss a fair coin 10 times. How surprised would you be by 7
# > heads?

# %% [markdown]
# <details><summary><b>What happened</b> (click to open)</summary>
#
# Seven or more heads come up in 17% of such trials, so you should not be surprised. A network that
# is right in 7 of 10 trials may likewise have learnt nothing. That is why the lessons repeat their
# runs, and compare them with runs that cannot learn.
#
# </details>

# %% [markdown]
# **Sliders** simulate again when you let go of them. **Animations** have a Play button, and a
# slider for going back and forth in time.
#
# **Exercises.** Replace the `...` by your answer, run that cell, and then run the `check` below it.
# It says whether you are right, and gives a hint if not. You can skip an exercise and go on.
#
# ### Exercise 0.1: a first check
#
# A neuron fires at 20 Hz, which means 20 spikes per second. How many spikes do you expect from it
# in 250 ms?

# %% tags=["exercise"]
expected_spikes = 5  # SOLUTION

# %%
check("0.1", expected_spikes)

# %% [markdown] tags=["solution"]
# **Solution.** The count is the rate times the duration: 20 Hz × 0.25 s = 5. Exercise 1.2 needs the
# same idea for one time step.

# %% [markdown]
# ## Words that every lesson uses
#
# | Word | Meaning |
# |---|---|
# | Agent | The network that acts and learns |
# | Task | The small world in which it acts, such as a maze |
# | Episode | One attempt at the task, from its start to its end |
# | Seed | A whole number that fixes all the random choices of one run |
# | Control | A run that is the same, except that its reward says nothing about its behaviour |
# | Reading | One way to fill the gaps that a paper leaves. `printed` stays close to the text |
# | `working` | The default reading, with the smallest changes under which the model learns |
# | Fitted | Tuned until a result appeared. Such a result is no evidence for the paper |
# | Claim | A statement of a paper, with a test that a simulation can pass or fail |
#
# ## Testing a claim yourself
#
# Each lesson on a paper ends with what does *not* reproduce. You can repeat any such test. This
# cell tests two claims of lesson 5's model in a few seconds. A model's name alone, such as
# `"spiking_q"`, tests all of its claims, which can take several minutes.

# %%
claims = experiments.claims("predictive_rule.C1,C9", workers=1)
for statement, verdict in zip(claims["statement"].values, claims["wording"].values, strict=True):
    print(f"{statement}: {verdict}")

# %% [markdown]
# You can also watch each model learn live in a browser, in the *lab*. The manual's page
# `docs/teaching.md` says how to open it.
#
# ## If something goes wrong
#
# | You see | What to do |
# |---|---|
# | `NameError` | A cell above has not been run. Choose *Run*, then *Run All Above Selected Cell* |
# | "Error displaying widget" | The sliders are from an earlier sitting. Run the cells again |
# | Text has turned into code | You have opened it for editing. Press Shift+Enter |
# | A cell takes a while | A network is compiled when it is first used. The next time is quicker |
#
# Finished runs are kept in the folder `results`, which you may delete. To get a fresh notebook,
# rename yours and start the lessons again in the way that you did today.

# %% [markdown] tags=["solution"]
# ## For the lecturer
#
# This folder holds the solved copies. Each lesson has a timing plan at its top, an explanation
# after each exercise, and notes at its end. The plans are estimates, and have not been tried on a
# class. To move a slider, first run the notebook up to that cell.
#
# | Sessions | A course |
# |---|---|
# | One | Lesson 1 |
# | Three | Lessons 1, 4 and 7, which need little mathematics |
# | Seven | Lessons 1 to 7, in order. Lessons 3 and 5 have the most mathematics |
#
# Ask the students to run this page before the first session, so that a missing compiler is found in
# time. The checks are for practice and not for grading, since the installed package holds the
# answers.
