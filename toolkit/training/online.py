"""Online training: an agent learns as it plays, in one long simulation.

The simulator's checkpoints let it resume.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Network, Quantity

from rewardspikes.definition.experiment import StartState, Trial, copies_of
from rewardspikes.definition.parameters import Parameters, parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.agent import Agent
from rewardspikes.environments.task import Task
from rewardspikes.simulation.code_blocks import CodeBlock, code_of
from rewardspikes.simulation.job import Copy, amended
from rewardspikes.simulation.recordings import Recording
from rewardspikes.training.continuation import History, is_all_in_variables, restore
from rewardspikes.training.learnt import (
    Added,
    freeze,
    implicitly_learnt,
    learnt_in,
    locate_added,
    take_over,
)
from rewardspikes.training.record import (
    RECORDER_FINAL,
    pack_state,
    packed,
    recorded_episodes,
    recorder,
    unpacked,
)

type _Change = Callable[[Network], None]


def shuffled_switch() -> bool:
    """The parameter `shuffled`, for `make_task`."""
    return parameter(False, "A control: the reward is that of a random earlier step", "ours")


def closed_loop(agent: Agent, task: Task) -> Network:
    """Builds the network of an agent on a task, with the objects that keep the learning record.

    Args:
        agent: The learner. It is asked first whether it accepts the task.
        task: The task, as `make_task` gives it.
    """
    agent.accepts(task.spaces)
    return Network(task.objects, agent.attach(task), recorder(task))


def lengthened[P: Parameters](p: P, name: str, earlier: float) -> P:
    """The parameters with `earlier`, in SI units, added to the one of that name."""
    own = getattr(p, name)
    more = Quantity(earlier, dim=own.dim) if isinstance(own, Quantity) else type(own)(earlier)
    return replace(p, **{name: more + own})


@dataclass(frozen=True)
class OnlineTraining[P: Parameters]:
    """An experiment's `simulate`. It adds the learning record and the final state to each run."""

    build: Callable[[P], Network]
    """Builds the `closed_loop`, with any monitors that `measure` needs."""
    agent: Callable[[P], Agent]
    """Gives the agent that `build` attaches."""
    duration: Callable[[P], Any]
    """Gives the length of training, as a time."""
    state: Callable[[P], Sequence[str] | None]
    """The learnt variables, as "group.variable". A frozen run holds them, except for those in the
    agent's `activity`. With None, all variables are stored, and the agent alone freezes itself."""
    measure: Callable[[Trial[P], Recording], xr.Dataset] = lambda trial, recording: xr.Dataset()
    """The experiment's own results."""
    final: Callable[[P], Sequence[str]] = lambda parameters: ()
    """Further variables whose last values `measure` needs."""
    until: str = ""
    """A variable that ends a copy early, as in `Job`."""
    episodes: Callable[[P], int | None] = lambda parameters: None
    """How many episodes count, where the network idles on after them."""
    copies: Callable[[Sequence[Trial[P]]], list[Copy]] | None = None
    """Gives a copy for each trial, if trials differ by more than their parameters and seeds."""
    length: str = ""
    """The parameter that sets the length of training. It lets a stored run continue bit for bit."""
    lengthen: Callable[[P, str, float], P] = lengthened
    """Gives the parameters of the one long run that ends with a new part."""
    end: Callable[[P, Recording], tuple[float, float]] | None = None
    """With `until` and `length`: the seconds and the task steps of a run, without its idling."""
    counters: Sequence[str] = ()
    """The variables that are reset to 0 when a run continues a stored run."""

    def __call__(self, trials: Sequence[Trial[P]], simulator: Simulator) -> list[xr.Dataset]:
        # Trials are grouped here too, so that an incomplete `shape` costs only time.
        alike: dict[Any, list[int]] = defaultdict(list)
        for place, trial in enumerate(trials):
            p = trial.parameters
            state = self.state(p)
            wanted = None if state is None else tuple(state), tuple(self.final(p))
            alike[float(self.duration(p)), wanted, trial.start_state].append(place)
        results = {}
        for places in alike.values():
            own = self._train([trials[place] for place in places], simulator)
            results |= dict(zip(places, own, strict=True))
        return [results[place] for place in range(len(trials))]

    def show_trained(self, p: P, run: xr.Dataset, added: Added, network: Network) -> None:
        """For a video: loads and holds what the run has learnt. Unclear variables stay free."""
        agent, learnt = self.agent(p), self.state(p) or ()
        take_over(agent, run, added, network)
        choices = {name: name in implicitly_learnt(learnt, added) for name in added.values()}
        freeze(agent, learnt, added, choices, network)

    def _train(self, trials: list[Trial[P]], simulator: Simulator) -> list[xr.Dataset]:
        """Trains trials that have the same duration, variables and start state."""
        p, start_state = trials[0].parameters, trials[0].start_state
        earlier, longer = _history(start_state), trials
        if earlier.time:
            lengthen = self.lengthen
            longer = [
                replace(t, parameters=lengthen(t.parameters, self.length, earlier.length))
                for t in trials
            ]
        copies = self.copies(longer) if self.copies else copies_of(self.build, longer)
        added: Added = {}
        if simulator.added:
            added = locate_added(simulator.added, _built(copies[0], simulator)[1])
        whole = self._restorable(start_state, copies[0], simulator)
        if start_state:
            copies = [
                self._started(copy, trial, earlier, whole, added)
                for copy, trial in zip(copies, longer, strict=True)
            ]
        repeats = bool(earlier.time and not whole)
        state = None if (named := self.state(p)) is None else [*named, *added]
        simulator = replace(
            simulator,
            start=earlier.time if whole else 0.0,
            keeps_state=state is None or self._keeps_whole_state(trials[0], simulator),
        )
        if repeats and simulator.recorder:
            simulator = replace(simulator, recorder=replace(simulator.recorder, skip=earlier.time))
        wanted = tuple(dict.fromkeys([*(state or ()), *self.final(p), *RECORDER_FINAL]))
        duration = self.duration(longer[0].parameters if repeats else p)
        results = []
        for trial, recording in zip(
            trials, simulator.run(copies, duration, wanted, self.until), strict=True
        ):
            if repeats:
                earlier.check_repeated_by(recording)
            data = self._result(trial, earlier.since(recording), earlier, state)
            if self._keeps_whole_state(trial, simulator) and "history" in data:
                kept = {k: v for k, v in recording.state.items() if k not in self.counters}
                data["network_state"] = packed(kept, "network_entry")
            results.append(data)
        return results

    def _keeps_whole_state(self, trial: Trial[P], simulator: Simulator) -> bool:
        """Only `lanes` and `warps` can start their clocks and random numbers at a later time."""
        is_lanes = simulator.backend in ("lanes", "warps")
        can_start_later = simulator.stores_runs and is_lanes and not self.until
        return can_start_later and bool(self.length) and not trial.parameters.chosen_env

    def _restorable(
        self, start_state: StartState | None, copy: Copy, simulator: Simulator
    ) -> dict[str, np.ndarray]:
        """The stored run's whole state, if that is all that the network needs to go on."""
        if not (start_state and start_state.goes_on and "network_state" in start_state.data):
            return {}
        network, blocks = _built(copy, simulator)
        names = re.findall(r"\w+", " ".join(line.code for one in blocks for line in one.lines))
        suffices = is_all_in_variables(network) and self.length not in names
        return unpacked(start_state.data["network_state"]) if suffices else {}

    def _started(
        self,
        copy: Copy,
        trial: Trial[P],
        earlier: History,
        whole: dict[str, np.ndarray],
        added: Added,
    ) -> Copy:
        p, start_state = trial.parameters, trial.start_state
        assert start_state is not None
        agent, changes = self.agent(p), list[_Change]()
        if not start_state.goes_on:
            changes.append(partial(take_over, agent, start_state.data, added))
        elif earlier.start:
            changes.append(partial(take_over, agent, earlier.start_run, added))
        if start_state.frozen:
            changes.append(partial(freeze, agent, self.state(p) or (), added, start_state.hold))
        if whole:
            changes.append(partial(restore, whole))
        elif start_state.goes_on:
            changes.append(partial(earlier.restart, self.counters))
        build, loaded = copy.build, {*earlier.start, *whole}
        for change in changes:
            build = partial(amended, build, change)
        initial = {path: values for path, values in copy.initial.items() if path not in loaded}
        return replace(copy, build=build, initial=initial)

    def _result(
        self, trial: Trial[P], recording: Recording, earlier: History, state: Sequence[str] | None
    ) -> xr.Dataset:
        p = trial.parameters
        with np.errstate(all="ignore"):  # a diverged run is reported as such
            data = self.measure(trial, recording)
            record = recorded_episodes(recording, self.episodes(p))
        final = {path: recording[path.replace(".", "_")] for path in state or ()}
        more = {name: one for name, one in record.variables.items() if name not in data}
        more |= pack_state(recording.state if state is None else final).variables
        failure = recording.failure or data.attrs.get("failure", "")
        if self.length and not (failure or (trial.start_state and trial.start_state.frozen)):
            totals = float(self.duration(p)), recording["recorder_task_steps"].item()
            seconds, steps = self.end(p, recording) if self.end else totals
            length = float(getattr(p, self.length))
            more["history"] = earlier.after(recording, seconds, length, steps).packed()
        return data.assign(more).assign_attrs(failure=failure)


def _history(start_state: StartState | None) -> History:
    if start_state and start_state.goes_on:
        return History.stored_in(start_state.data)
    if start_state:
        parameters = start_state.data.attrs["parameters"]
        return History(start=learnt_in(start_state.data), start_parameters=parameters)
    return History()


def _built(copy: Copy, simulator: Simulator) -> tuple[Network, list[CodeBlock]]:
    return code_of(simulator.amend(copy.build) if simulator.amend else copy.build)
