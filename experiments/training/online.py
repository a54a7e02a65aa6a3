"""Online training: an agent learns as it plays, in one long simulation.

The simulator's checkpoints let it resume.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network

from ...environments.agent import Agent
from ...environments.task import Task
from ...simulation.job import Copy
from ...simulation.recordings import Recording
from ..definition.experiment import Simulator, Trial, copies_of
from ..definition.parameters import Parameters, parameter
from .record import RECORDER_FINAL, pack_state, recorded_episodes, recorder


def shuffled_switch() -> bool:
    """The parameter `shuffled`, for `make_task`."""
    return parameter(False, "A control: the reward is that of a random earlier step", "ours")


def closed_loop(agent: Agent, task: Task) -> Network:
    """The agent on the task, with the objects that keep the learning record."""
    agent.accepts(task.spaces)
    return Network(task.objects, agent.attach(task), recorder(task))


@dataclass(frozen=True)
class OnlineTraining[P: Parameters]:
    """An experiment's `simulate`. It adds the learning record and the final state to each run."""

    build: Callable[[P], Network]
    """Gives a `closed_loop`, with any monitors that `measure` needs."""
    agent: Callable[[P], Agent]
    """The one that `build` attaches."""
    duration: Callable[[P], Any]
    state: Callable[[P], Sequence[str]]
    """The variables, as "group.variable", that learning needs to go on."""
    measure: Callable[[Trial[P], Recording], xr.Dataset] = lambda trial, recording: xr.Dataset()
    """The experiment's own results."""
    final: Callable[[P], Sequence[str]] = lambda parameters: ()
    """Further variables whose last values `measure` needs."""
    until: str = ""
    """A variable that ends a copy early, as in `Job`."""
    episodes: Callable[[P], int | None] = lambda parameters: None
    """How many episodes count, where the network idles on after them."""
    copies: Callable[[Sequence[Trial[P]]], list[Copy]] | None = None
    """One for each trial, where they differ by more than their parameters and seeds."""

    def __call__(self, trials: Sequence[Trial[P]], simulator: Simulator) -> list[xr.Dataset]:
        # Grouped here, so that a `shape` that leaves something out costs time and never a result.
        alike: dict[Any, list[int]] = defaultdict(list)
        for place, trial in enumerate(trials):
            p = trial.parameters
            wanted = tuple(dict.fromkeys([*self.state(p), *self.final(p), *RECORDER_FINAL]))
            alike[float(self.duration(p)), wanted].append(place)
        results = {}
        for (seconds, wanted), places in alike.items():
            own = [trials[place] for place in places]
            copies = self.copies(own) if self.copies else copies_of(self.build, own)
            recordings = simulator.run(copies, seconds, wanted, self.until)
            for place, recording in zip(places, recordings, strict=True):
                results[place] = self._result(trials[place], recording)
        return [results[place] for place in range(len(trials))]

    def _result(self, trial: Trial[P], recording: Recording) -> xr.Dataset:
        p = trial.parameters
        with np.errstate(all="ignore"):  # a diverged run is reported as such
            data = self.measure(trial, recording)
            record = recorded_episodes(recording, self.episodes(p))
        state = pack_state({path: recording[path.replace(".", "_")] for path in self.state(p)})
        failure = recording.failure or data.attrs.get("failure", "")
        return data.assign({**record.data_vars, **state.data_vars}).assign_attrs(failure=failure)
