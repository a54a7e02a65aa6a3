"""Checkpoints of a network under Brian2's runtime."""

import pickle
from typing import Any

import numpy as np
from brian2 import NetworkOperation

from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.brian_internals import full_state, restore_full_state
from rewardspikes.simulation.checkpoints import Checkpoint
from rewardspikes.simulation.job import Job
from rewardspikes.simulation.operations import BatchedOperation


def checkpoint_for(network: Any, job: Job, seed: int) -> Checkpoint | None:
    """The run's checkpoint, named by its starting state and by the number of earlier copies."""
    operations = _operations(network)
    if job.checkpoints is None or not all(isinstance(o, BatchedOperation) for o in operations):
        return None  # a plain operation's state cannot be saved
    number = job.builds[__name__] = job.builds.get(__name__, 0) + 1
    state = sorted((name, sorted(own.items())) for name, own in _states(network).items())
    key = digest(repr((number, seed, job.seconds, job.final)), pickle.dumps(state))
    return Checkpoint(job.checkpoints / f"{key}.pickle")


def snapshot(network: Any) -> Any:
    """The state at the very start of a step, or None if a task's state cannot be saved."""
    memories = [operation.memory() for operation in _batched(network)]
    if any(memory is None for memory in memories):
        return None
    state = full_state(network)
    for own in (own for own in state.values() if isinstance(own, dict)):
        for name, entry in own.items():
            # Cython code grows a monitor's arrays without telling their variables.
            if isinstance(entry, tuple) and isinstance(values := entry[0], np.ndarray):
                own[name] = values, values.shape if values.ndim > 1 else len(values)
    return state, np.random.get_state(), memories


def restore(network: Any, saved: Any) -> None:
    state, generator, memories = saved
    restore_full_state(network, state)
    np.random.set_state(generator)
    for operation, memory in zip(_batched(network), memories, strict=True):
        operation.recall(memory)


def _states(network: Any) -> dict[str, Any]:
    return {name: own for name, own in full_state(network).items() if isinstance(own, dict)}


def _operations(network: Any) -> list[Any]:
    return [o for o in network.sorted_objects if isinstance(o, NetworkOperation) and o.active]


def _batched(network: Any) -> list[BatchedOperation]:
    return [item for item in _operations(network) if isinstance(item, BatchedOperation)]
