"""Online training: an agent learns as it plays, in one long simulation.

The simulator's checkpoints let it resume.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network

from ...environments.agent import Agent
from ...environments.task import Task
from ...simulation.job import Copy, amended
from ...simulation.recordings import Recording
from ..definition.experiment import Origin, Simulator, Trial, copies_of
from ..definition.parameters import Parameters, parameter
from .continuation import Pause
from .record import RECORDER_FINAL, final_state, pack_state, recorded_episodes, recorder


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
    length: str = ""
    """The parameter that says how long it trains. With it, a stored run can go on bit for bit,
    provided that no spike is on its way at the end."""
    pause: Callable[[P, Recording], tuple[float, Mapping[str, Any]]] | None = None
    """The time and the variables from which it goes on. By default: its end, and all of them."""
    counters: Sequence[str] = ()
    """The variables that a run which goes on counts from 0 again."""

    def __call__(self, trials: Sequence[Trial[P]], simulator: Simulator) -> list[xr.Dataset]:
        # Grouped here, so that a `shape` that leaves something out costs time and never a result.
        alike: dict[Any, list[int]] = defaultdict(list)
        for place, trial in enumerate(trials):
            p = trial.parameters
            wanted = tuple(dict.fromkeys([*self.state(p), *self.final(p), *RECORDER_FINAL]))
            alike[float(self.duration(p)), wanted, trial.origin].append(place)
        results = {}
        for (seconds, wanted, origin), places in alike.items():
            own = [trials[place] for place in places]
            earlier = Pause.stored_in(origin.data) if origin and origin.goes_on else Pause()
            keeps_state = (
                bool(self.length) and simulator.stores_runs and simulator.backend == "lanes"
            )
            timed = replace(simulator, start=earlier.time, keeps_state=keeps_state)
            recordings = timed.run(self._copies(own, origin, earlier), seconds, wanted, self.until)
            for place, recording in zip(places, recordings, strict=True):
                results[place] = self._result(trials[place], recording, earlier)
        return [results[place] for place in range(len(trials))]

    def _copies(self, trials: list[Trial[P]], origin: Origin | None, earlier: Pause) -> list[Copy]:
        if earlier.time and not self.until:  # its clocks must tick as in the one long run
            trials = [
                replace(t, parameters=earlier.lengthen(t.parameters, self.length)) for t in trials
            ]
        copies = self.copies(trials) if self.copies else copies_of(self.build, trials)
        if origin is None:
            return copies
        loaded = earlier.values if origin.goes_on else final_state(origin.data)

        def started(copy: Copy, p: P) -> Copy:
            load = earlier.restore if origin.goes_on else partial(self._load, p, origin)
            initial = {path: values for path, values in copy.initial.items() if path not in loaded}
            return Copy(partial(amended, copy.build, load), copy.seed, initial)

        return [started(copy, t.parameters) for copy, t in zip(copies, trials, strict=True)]

    def _load(self, p: P, origin: Origin, network: Network) -> None:
        agent = self.agent(p)
        agent.load(network, origin.data)
        if origin.frozen:
            agent.freeze(network)

    def _result(self, trial: Trial[P], recording: Recording, earlier: Pause) -> xr.Dataset:
        p, own = trial.parameters, earlier.since(recording)
        with np.errstate(all="ignore"):  # a diverged run is reported as such
            data = self.measure(trial, own)
            record = recorded_episodes(own, self.episodes(p))
        state = pack_state({path: recording[path.replace(".", "_")] for path in self.state(p)})
        failure = recording.failure or data.attrs.get("failure", "")
        # Gymnasium's own tasks keep their state in Python, and a frozen run has none to add.
        frozen = trial.origin and trial.origin.frozen
        if recording.state and not (failure or frozen or getattr(p, "env", "")):
            kept = {path: v for path, v in recording.state.items() if path not in self.counters}
            end = earlier.time + float(self.duration(p)), kept
            time, values = self.pause(p, recording) if self.pause else end
            length = earlier.length + float(getattr(p, self.length))
            state.update(Pause(time, length, values).packed().variables)
        return data.assign({**record.variables, **state.variables}).assign_attrs(failure=failure)
