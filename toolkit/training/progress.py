"""Training in iterations: what a run has learnt and measured so far, from which it can resume."""

import json
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.simulator import Simulator
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.checkpoints import Checkpoint
from rewardspikes.simulation.recordings import measured
from rewardspikes.training.record import MAX_ROWS, final_state, learning_record, pack_state

type State = dict[str, Any]
"""Numbers and arrays, by name."""
_START = "start."
"""The prefix of the names under which a repeated training keeps its starting state."""


def _state_of(stored_run: xr.Dataset) -> State:
    values = final_state(stored_run)
    return {name: value if value.ndim else value.item() for name, value in values.items()}


def begin_with(state: State, name: str, values: np.ndarray) -> None:
    """Sets `state[name]`, unless a checkpoint or an earlier run has set it already."""
    if state.setdefault(name, values).shape != values.shape:
        raise UserError(
            f"The stored run has {state[name].size} values of {name}, and this network has "
            f"{values.size}. Go on from a run of the same size, on a task with the same spaces."
        )


class EpisodeLog:
    """The learning record in bounded memory. Its bins double in size whenever they are too many."""

    def __init__(self, earlier_steps: float = 0.0) -> None:
        self._bins: list[list[float]] = []
        """The sums of the returns, of the terminations, of the episodes and of their steps."""
        self._bin_size, self._steps = 1, earlier_steps

    def __bool__(self) -> bool:
        return bool(self._bins)

    def add(self, episode_return: float, steps_so_far: float, terminated: float) -> None:
        if not self._bins or self._bins[-1][2] == self._bin_size:
            if len(self._bins) == MAX_ROWS:
                self._bins = np.add.reduceat(self._bins, range(0, MAX_ROWS, 2)).tolist()
                self._bin_size *= 2
            self._bins.append([0.0] * 4)
        for place, value in enumerate((episode_return, terminated, 1, steps_so_far - self._steps)):
            self._bins[-1][place] += float(value)
        self._steps = steps_so_far

    def record(self) -> xr.Dataset:
        returns, terminated, sizes, steps = np.transpose(self._bins)
        return learning_record(returns / sizes, np.cumsum(steps), terminated / sizes, sizes)


class Progress:
    """The state of a training. It resumes from the trial's checkpoint, if there is one.

    With `repeats`, a continued run first repeats the earlier run's iterations. That is for a
    learner that depends on its whole length, or whose state is not all in `state`.
    """

    def __init__(
        self, trial: Trial[Any], simulator: Simulator | None = None, repeats: bool = False
    ) -> None:
        start_state = trial.start_state
        self.frozen = bool(start_state and start_state.frozen)
        """Whether nothing is to be learnt."""
        stored = _state_of(start_state.data) if start_state else {}
        self.state: State = {k: v for k, v in stored.items() if not k.startswith(_START)}
        """All that learning needs to go on."""
        if repeats and start_state and not start_state.frozen:
            own = {k.removeprefix(_START): v for k, v in stored.items() if k.startswith(_START)}
            start = own if start_state.goes_on else self.state
            self.state = start | {_START + name: np.copy(value) for name, value in start.items()}
        self.first: int = self.state.pop("iteration", 0)
        """The number of iterations that `state` has been trained for when this run begins."""
        self.earlier: int = stored.get("iteration", 0)
        """The number of iterations of the run that this one continues."""
        self.earlier_steps: float = stored.get("steps", 0.0)
        budget = stored.get("budget", np.inf) if start_state and start_state.goes_on else np.inf
        self.spent: float = min(budget, self.earlier_steps)
        """The task steps that count against a budget so far. A last iteration overshoots it."""
        self.done = self.first
        """The number of iterations that are complete."""
        self.episodes = EpisodeLog(self.earlier_steps)
        self._log: dict[str, list[Any]] = defaultdict(list)
        self._seed, self._checkpoint = trial.seed, None
        if simulator is None or simulator.checkpoints is None:
            return
        key = digest(str(trial.seed), json.dumps(trial.parameters.to_json()))
        path, logger = simulator.checkpoints / f"training-{key}.pickle", logging.getLogger(__name__)
        self._checkpoint = Checkpoint(path)
        if saved := self._checkpoint.load():
            self.done, self.state, self.episodes, self._log = saved
            logger.info("Seed %d resumes after iteration %d.", self._seed, self.done)
        elif path.exists():
            logger.warning("%s is damaged, so its run starts again.", path)

    def share_done(self, iterations: int) -> float:
        return max(self.done - self.earlier, 0) / iterations

    def generator(self, iteration: int) -> np.random.Generator:
        """Each iteration has random numbers of its own, so that resuming changes none of them."""
        return np.random.default_rng([self._seed, iteration])

    def remaining(
        self,
        iterations: int,
        before_saving: Callable[[], None] = lambda: None,
        until: Callable[[], bool] = lambda: False,
    ) -> Iterator[tuple[int, np.random.Generator]]:
        """The iterations still to do, counted from 1. A checkpoint is written between two.

        `before_saving` brings `state` up to date. It is also called after the last iteration.
        `until` may end the iterations early, once something has been logged.
        """
        for iteration in range(self.done + 1, self.earlier + iterations + 1):
            if self._log and until():
                break
            yield iteration, self.generator(iteration)
            self.done = iteration
            if self._checkpoint and self._checkpoint.due:
                before_saving()
                self._checkpoint.save((self.done, self.state, self.episodes, self._log))
        before_saving()

    def log(self, **values: Any) -> None:
        """Adds a point to each named curve. The curve `iteration` says where the points lie."""
        for name, value in values.items():
            self._log[name].append(value)

    @property
    def names(self) -> list[str]:
        return sorted(self._log)

    def logged(self, name: str) -> np.ndarray:
        return np.array(self._log.get(name, []))


def result(
    progress: Progress,
    failure: str = "",
    units: Mapping[str, str] | None = None,
    axes: Sequence[str] = (),
) -> xr.Dataset:
    """Each curve and its last value, the learning record, and the final state.

    `axes` names the dimensions of logged arrays. A failed run has no final state.
    """
    data = xr.Dataset(coords={"iteration": progress.logged("iteration")})
    for name in progress.names:
        values, unit = progress.logged(name), (units or {}).get(name, "1")
        if name != "iteration":
            dims = ("iteration", *axes)[: values.ndim]
            data[f"{name}_by_iteration"] = measured(dims, values, unit)
            if values.ndim == 1:
                data[name] = measured((), values[-1], unit)
    if progress.episodes:
        data.update(progress.episodes.record())
    if not failure:
        data.update(pack_state(dict(sorted(progress.state.items())) | {"iteration": progress.done}))
        data["final_state"].encoding = {"zlib": True, "complevel": 1}  # it can take megabytes
    return data.assign_attrs(failure=failure)


@dataclass(frozen=True)
class OneByOne:
    """An experiment's `simulate` that trains one trial after another."""

    train: Callable[[Trial[Any], Simulator], xr.Dataset]
    length: str
    """The parameter that sets the length of training."""

    def __call__(self, trials: Sequence[Trial[Any]], simulator: Simulator) -> list[xr.Dataset]:
        return [self.train(trial, simulator) for trial in trials]


def one_by_one(train: Callable[[Trial[Any], Simulator], xr.Dataset]) -> dict[str, Any]:
    """The fields of an `Experiment` whose runs are no faster in a batch, so each runs alone."""
    simulate = OneByOne(train, "iterations")
    return {"simulate": simulate, "shape": lambda parameters: None, "side_by_side": False}
