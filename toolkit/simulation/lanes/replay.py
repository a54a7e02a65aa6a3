"""Records what a script does to its variables, so that `device.run()` can do it all again.

Brian2's standalone device compiles the script's assignments, connections and runs into a program,
which it can start again with other values. Here each acts at once, and is kept as an action.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from brian2 import Synapses, Unit
from brian2.core.clocks import BaseClock
from brian2.core.variables import ArrayVariable

from rewardspikes.foundation.errors import UnsupportedError
from rewardspikes.simulation.brian_internals import is_constant, pathways, set_spikes_in_transit
from rewardspikes.simulation.isolation import random_state


@dataclass(frozen=True)
class _Action:
    code: Callable[[], Any]
    owner: Any
    """Keeps the group alive, since Brian2 refers to it weakly and the script may drop it."""
    generator: Any
    """The state in which a seeded script left NumPy's generator, unless the last action did so."""


class Replay:
    def __init__(self) -> None:
        self._actions: list[_Action] = []
        self._obstacle = ""
        """Why the script cannot be repeated. Nothing is recorded then."""
        self._busy = False
        self._sizes: WeakKeyDictionary[Any, Any] = WeakKeyDictionary()
        self._computed: WeakSet[Any] = WeakSet()
        """The variables that may have other values when the script is repeated."""
        self._read: WeakSet[Any] = WeakSet()
        """The variables that Python has read since the last action."""
        self._lent: WeakSet[Any] = WeakSet()
        """The variables whose arrays Python has been given, and so may write to unnoticed."""
        self._used: WeakSet[Any] = WeakSet()
        """The variables whose values may be in an action that comes after `run_args` apply."""
        self._given: set[Any] = set()
        """The variables that `run_args` have set so far in this repetition."""
        self.after_run_args = False
        self._seeded, self._generator = False, None
        self.runs: list[SavedRun] = []

    @property
    def recording(self) -> bool:
        return not (self._obstacle or self._busy)

    def give_up(self, obstacle: str) -> None:
        if self.recording:
            self._obstacle, self._actions, self.runs = obstacle, [], []

    def note_array(self, variable: Any) -> None:
        if self.recording:
            self._sizes[variable] = variable.size

    def note_read(self, variable: Any) -> None:
        if self.recording:
            self._read.add(variable)
            if not variable.read_only and is_stored(variable):
                self._lent.add(variable)

    def note_direct_writes(self) -> None:
        """Records the arrays that Python may have changed itself, before Brian2 reads them."""
        if not self.recording:
            return
        for variable in [one for one in self._lent if one not in self._computed]:
            with self.paused():
                values = variable.get_value().copy()
            self._actions.append(_Action(partial(self._write, variable, values), None, None))

    def _write(self, variable: Any, values: np.ndarray) -> None:
        # Values that `run_args` have set, or a number of synapses that was drawn anew, stay.
        if variable not in self._given and variable.get_value().shape == values.shape:
            variable.get_value()[...] = values

    def note_given(self, variables: Iterable[Any]) -> None:
        self._given = set(variables)

    def note_computed(self, variables: Iterable[Any]) -> None:
        self._computed.update(variables)

    def note_seed(self, seed: int | None) -> None:
        if self.recording:
            self._seeded, self._generator = seed is not None, None
            if seed is None:
                self._actions.append(_Action(np.random.seed, None, None))

    @contextmanager
    def action(
        self, code: Callable[[], Any], owner: Any, computes: Iterable[Any] = ()
    ) -> Iterator[None]:
        """Records `code`, which repeats what the body does. Actions within the body are its own."""
        if self.recording and self._read:
            for variable in self._read & self._computed:
                self.give_up(_was_read(variable))
            if self.after_run_args:
                self._used |= self._read
            self._read.clear()
        if not self.recording:
            yield
            return
        moved = self._seeded and random_state() != self._generator
        action = _Action(code, _strong(owner), np.random.get_state() if moved else None)
        with self.paused():
            yield
        self._actions.append(action)
        self._computed.update(computes)
        self._generator = random_state() if self._seeded else None

    @contextmanager
    def paused(self) -> Iterator[None]:
        busy, self._busy = self._busy, True
        try:
            yield
        finally:
            self._busy = busy

    def check(self, given: Iterable[Any] = ()) -> None:
        """Refuses a script that cannot be repeated with other values of the `given` variables."""
        obstacle = self._obstacle
        for variable in self._used & given:
            obstacle = _was_read(variable)
        if any(variable not in self._sizes for run in self.runs for variable in run.arrays):
            obstacle = "it runs objects that were made before device.reinit()"
        if not obstacle and not self.runs:
            obstacle = "it has not called run() yet"
        if obstacle:
            raise UnsupportedError(f"device.run() cannot repeat this script, since {obstacle}.")

    def repeat(self) -> None:
        """Repeats the actions. As in a standalone program, only `seed` fixes the random numbers."""
        generator = np.random.get_state()
        try:
            with self.paused():
                self._start_again()
                np.random.seed()
                for action in self._actions:
                    if action.generator:
                        np.random.set_state(action.generator)
                    action.code()
        finally:
            np.random.set_state(generator)
        self._read.clear()

    def _start_again(self) -> None:
        self._given = set()
        for variable, size in self._sizes.items():
            if variable.dynamic and is_stored(variable):
                variable.get_value()[...] = 0
                variable.resize(size)
        for run in reversed(self.runs):
            run.set_clocks()
            for synapses in (item for item in run.objects if isinstance(item, Synapses)):
                for pathway in pathways(synapses):
                    set_spikes_in_transit(pathway, [])


class SavedRun:
    """What a run depends on besides the variables: the clocks, and the objects' attributes."""

    def __init__(self, network: Any) -> None:
        self.network, self.objects = network, list(network.sorted_objects)
        clocks = list({item.clock for item in self.objects})
        self._attributes = [(item, _copied(vars(item))) for item in (*self.objects, *clocks)]
        self._of_network = _copied(vars(network))
        self._times = [(v, v.get_value().copy()) for clock in clocks for v in _arrays(clock)]
        self.arrays = [variable for item in self.objects for variable in _arrays(item)]

    def set_clocks(self) -> None:
        for variable, values in self._times:
            variable.get_value()[:] = values

    @contextmanager
    def restored(self) -> Iterator[None]:
        """In this context, attributes such as `active` and `namespace` are as in this run."""
        present = [(item, dict(vars(item))) for item, _ in self._attributes]
        members = self.network.objects
        for item, attributes in (*self._attributes, (self.network, self._of_network)):
            vars(item).update(_copied(attributes))
        self.set_clocks()
        try:
            yield
        finally:
            self.network.objects = members
            for item, attributes in present:
                vars(item).update(attributes)


def constants_of(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """The names that a string could use, with their present values."""
    return _copied({name: value for name, value in namespace.items() if is_constant(value)})


def is_stored(variable: Any) -> bool:
    """Whether the variable is a group's own array, and not a temporary one of Brian2."""
    try:
        return getattr(variable.owner, "variables", {}).get(variable.name) is variable
    except ReferenceError:  # the group is gone
        return False


def _was_read(variable: Any) -> str:
    return (
        f"it reads {variable.name} before its last run or assignment, and that value may differ "
        "next time. Use a string in the assignment, or read the value at the end"
    )


def _copied(values: Mapping[str, Any]) -> dict[str, Any]:
    """Copies the values. Units are not copied, since Brian2 would not recognise the copies."""
    mutable = dict | list | set | np.ndarray
    return {
        name: copy(value) if isinstance(value, mutable) and not isinstance(value, Unit) else value
        for name, value in values.items()
    }


def _arrays(item: Any) -> list[Any]:
    """The arrays that an object or a clock reaches. An object leaves out those of its clock."""
    return [
        variable
        for variable in getattr(item, "variables", {}).values()
        if isinstance(variable, ArrayVariable)
        and is_stored(variable)
        and isinstance(variable.owner, BaseClock) == isinstance(item, BaseClock)
    ]


def _strong(owner: Any) -> Any:
    """The object behind a weak proxy."""
    return owner.__repr__.__self__
