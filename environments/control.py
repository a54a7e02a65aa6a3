"""The no-information control: a task whose reward says nothing about the agent's actions."""

from dataclasses import replace
from typing import Any

import numpy as np
from brian2 import Synapses, linked_var

from rewardspikes.environments.task import SHOWN, STATUS, Task, declarations, discrete_time_group

_SAMPLES = 32

# Each unit holds the reward of one earlier step, and every such step is equally likely.
REMEMBER = """
steps += stepped
replaced = stepped*int(rand()*steps < 1)
kept = (1 - replaced)*kept + replaced*reward
"""
CHOOSE = "chosen = floor(rand()*n_samples)"
PICK = "earlier_post = kept_pre*int(i == chosen_post) : 1 (summed)"
SHOW = "reward = stepped*earlier"
TRUE_ENDS = """
restarted = really_restarted
stepped = really_stepped
truncated = int(really_terminated + really_truncated > 0)
"""
# The time of an end can tell good actions from bad ones: a pole falls, or a maze is escaped.
TIMED_ENDS = """
restarted = truncated
stepped = int(t > 0*second)*(1 - restarted)
steps = stepped*(steps + 1)
truncated = int(steps >= step_limit)
"""


def with_shuffled_reward(task: Task) -> Task:
    """The agent is shown the reward of a random earlier step, and ends that it has not caused.

    Unless the task's episodes have a fixed length, the shown ends come at each lapse of the time
    limit, and a true end passes like any other step. `status` is not changed, so scores and the
    learning record stay true.
    """
    links = {f"really_{name}": name for name in STATUS if name != "reward"}
    model = declarations(*STATUS, "earlier", "chosen", "steps")
    model += declarations(*links, flag="linked")
    namespace = {"n_samples": _SAMPLES, "step_limit": float(task.spaces.step_limit or np.inf)}
    shown = discrete_time_group("shuffled", 1, model, task.clock, namespace=namespace)
    for name, source in links.items():
        setattr(shown, name, linked_var(task.status, source))
    show = (TRUE_ENDS if task.fixed_length else TIMED_ENDS) + SHOW
    shown.run_regularly(show, when=task.slot, order=SHOWN["order"], name="shuffled_show")

    model = declarations("kept", "steps") + declarations("reward", "stepped", flag="linked")
    past = discrete_time_group(
        "shuffled_past", _SAMPLES, model, task.clock, dtype={"steps": np.float64}
    )
    past.reward, past.stepped = (linked_var(task.status, name) for name in ("reward", "stepped"))
    past.run_regularly(REMEMBER, when="after_end", name="shuffled_remember")
    shown.run_regularly(CHOOSE, when="after_end", name="shuffled_choose")
    pick: Any = Synapses(past, shown, PICK, clock=task.clock, namespace={}, name="shuffled_pick")
    pick.connect(i=np.arange(_SAMPLES), j=0)
    summing = pick.summed_updaters["earlier_post"]
    summing.when, summing.order = "after_end", 1
    return replace(task, control=shown, machinery=(*task.machinery, shown, past, pick))


def shuffled_returns(returns: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """The same control for a population: its returns, dealt to its members at random."""
    return generator.permutation(returns)
