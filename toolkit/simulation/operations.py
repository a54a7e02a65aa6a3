"""A network operation that serves all copies of a network in one call."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from brian2 import NetworkOperation


class BatchedOperation(NetworkOperation):
    """Python code in the loop that works on arrays of shape (copies, units).

    On `lanes` an ordinary network operation is called once per copy, and the state is copied
    in and out around each call. This one is called once, and works on the state in place.
    Under Brian2's runtime it sees one copy.

    `shared` names the floating-point variables to work on. Copies share one operation only if
    their `settings` are equal.
    """

    def __init__(self, shared: Mapping[str, Any], settings: Hashable, **scheduling: Any) -> None:
        super().__init__(self.step, **scheduling)
        self.shared = dict(shared)
        self.settings = settings
        self.failures: dict[int, str] = {}
        """By copy, what went wrong. The copy runs on, and its recording is marked as failed."""
        self._started = False

    def start(self, seeds: Sequence[int], arrays: Mapping[str, np.ndarray]) -> None:
        """Begins a run. `arrays` are live views of the `shared` variables, in SI units."""
        raise NotImplementedError

    def step(self) -> None:
        """Called at each tick of the operation's clock."""
        raise NotImplementedError

    def retire(self, copy: int) -> None:
        """Says that this copy has ended early, so that its rows no longer matter."""

    def finish(self) -> None:
        """Releases what `start` acquired."""

    def memory(self) -> Any:
        """All that `recall` needs to go on from here, to be pickled; None if that cannot be."""
        return None

    def recall(self, memory: Any) -> None:
        """Goes on, after `start`, from where `memory` was taken."""
        raise NotImplementedError

    def start_alone(self, seed: int) -> None:
        self._started = True
        self.start([seed], {name: array.get_value()[None] for name, array in self.shared.items()})

    def run(self) -> None:
        if not self._started:  # under a plain Network.run, where brian2.seed() decides
            self.start_alone(int(np.random.randint(2**31)))
        self.step()
