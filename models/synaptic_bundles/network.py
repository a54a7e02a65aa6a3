"""The controller on its task, as one ordinary Brian2 network."""

from typing import Any

import numpy as np
from brian2 import Clock, Network, StateMonitor, Synapses, linked_var
from brian2.core.clocks import EventClock

from rewardspikes.environments.task import Task, declarations, discrete_time_group
from rewardspikes.models.synaptic_bundles.agent import BundleAgent
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters
from rewardspikes.training.online import closed_loop


def build(parameters: BundleParameters | None = None) -> Network:
    """The controller on its task, with monitors that sample at the start of each epoch."""
    p = parameters or BundleParameters()
    task = p.task.make(Clock(p.task.step, name="task_clock"))
    network: Any = closed_loop(BundleAgent(p), task)
    tally, *counting = _tally(p, task, network["motor"])
    # Not a Clock: Brian2 fails on a run shorter than 1/10,000 of one's step, here 112 ms.
    epochs = EventClock(np.arange(p.epochs) * p.epoch, name="epoch_clock")
    sampling: dict[str, Any] = {"clock": epochs, "when": "before_groups"}
    plastic = network["plastic"]
    every_synapse = np.arange(len(plastic.source) * len(plastic.target))
    network.add(
        tally, counting, StateMonitor(tally, [*totals(p), "spikes"], 0, name="so_far", **sampling)
    )
    network.add(StateMonitor(plastic, "w", every_synapse, name="weights", **sampling))
    return network


def totals(p: BundleParameters) -> list[str]:
    """The variables of the group `tally`: sums over the task's steps."""
    ends = ("terminated", "truncated") if p.env else ()
    return [*dict.fromkeys(["score", *p.task.measures, *ends]), "steps"]


def _tally(p: BundleParameters, task: Task, motor: Any) -> list[Any]:
    """The group that sums the score, which is the reward unless the task has its own score."""
    *names, _ = totals(p)
    now = {f"{name}_now": name for name in names} | {"stepped": "stepped"}
    now["score_now"] = "score" if "score" in task.measures else "reward"
    model = declarations(*totals(p)) + declarations(*now, "spikes", flag="linked")
    # Sums over millions of steps need double precision.
    tally = discrete_time_group(
        "tally", 1, model, task.clock, dtype=dict.fromkeys(totals(p), np.float64)
    )
    for name, source in now.items():
        setattr(tally, name, linked_var(task.status, source))
    code = "".join(f"{name} += stepped*{name}_now\n" for name in names) + "steps += stepped"
    tally.run_regularly(code, when="after_end", name="tally_up")
    counter = discrete_time_group(
        "counter", 1, "spikes : 1", motor.clock, dtype={"spikes": np.float64}
    )
    tally.spikes = linked_var(counter, "spikes")
    count = Synapses(motor, counter, on_pre="spikes_post += 1", clock=motor.clock, name="counting")
    count.connect(i=np.arange(len(motor)), j=0)
    return [tally, counter, count]
