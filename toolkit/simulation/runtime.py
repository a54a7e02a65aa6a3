"""The `numpy` and `cython` back ends: Brian2's runtime, one copy after another."""

import pickle
from contextlib import suppress
from typing import Any

import numpy as np
from brian2 import NetworkOperation, second
from brian2.devices.device import RuntimeDevice

from rewardspikes.foundation.errors import UnsupportedError
from rewardspikes.foundation.hashing import digest
from rewardspikes.simulation.brian_internals import (
    exact_clocks,
    full_state,
    restore_full_state,
    was_stopped,
)
from rewardspikes.simulation.checkpoints import Checkpoint
from rewardspikes.simulation.divergence import CHECK_EVERY, failure, watched_variables
from rewardspikes.simulation.isolation import drop_drawn_numbers, isolated
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.networks import (
    build_network,
    chosen_seed,
    find_variable,
    initial_values,
    run_namespace,
    unwrapped_errors,
)
from rewardspikes.simulation.numpy_target import NumpyDevice
from rewardspikes.simulation.operations import BatchedOperation
from rewardspikes.simulation.recordings import Recording, Sources, record
from rewardspikes.simulation.start_values import keep_start_values
from rewardspikes.simulation.toolchain import KEEP_CALLS, cache_folder, toolchain


def compiler_preferences() -> dict[str, Any]:
    """Brian2's flags without -ffast-math, which would make results depend on the back end."""
    flags = ["-w", "-O3", "-std=c++17", "-fno-math-errno", "-ffp-contract=off", KEEP_CALLS]
    return {"codegen.cpp.extra_compile_args": [*flags, *toolchain().target_flags]}


def run(job: Job) -> list[Recording]:
    preferences: dict[str, Any] = {"codegen.target": job.backend}
    if job.backend == "cython":
        # Brian2's own key for this cache ignores the CPU.
        folder = cache_folder() / "cython" / toolchain().fingerprint
        preferences |= {"codegen.runtime.cython.cache_dir": str(folder), **compiler_preferences()}
    recordings = []
    for copy in job.copies:
        device = NumpyDevice() if job.backend == "numpy" else RuntimeDevice()
        with isolated(device, copy.seed, job.precision, preferences), unwrapped_errors():
            recordings.append(_run_copy(copy, job))
    return recordings


def _read(variable: Any) -> Any:
    return variable.get_value()


class _Ended(Exception):
    """The job's `until` variable has been set."""


class _Supervisor(NetworkOperation):
    """Every few steps, reports progress, saves a checkpoint, and looks for divergence or an end."""

    def __init__(self, network: Any, job: Job, checkpoint: Checkpoint | None) -> None:
        watched = watched_variables(network, _read)
        clocks = (item.clock for item in network.sorted_objects)
        clock = min(clocks, key=lambda clock: getattr(clock, "dt_", float("inf")))
        when = f"before_{network.schedule[0]}"
        super().__init__(
            self.run, clock=clock, when=when, order=-1_000_000, name="rewardspikes_supervisor"
        )
        self.watched, self.job, self.network = watched, job, network
        self.until = find_variable(network, job.until) if job.until else None
        self.checkpoint = checkpoint
        self.steps, self.reported, self.failure, self.begun = 0, 0.0, "", False

    def run(self) -> None:
        if not self.begun:
            _check_compiled(self.network.sorted_objects)
            self.begun = True
        if self.steps and self.steps % CHECK_EVERY == 0:
            drop_drawn_numbers()  # a checkpoint cannot hold the buffered numbers
            self.check(float(self.clock.variables["t"].get_value()[0]))
            if self.until is not None and self.until.get_value().any():
                raise _Ended
            if self.checkpoint and self.checkpoint.due and (state := snapshot(self.network)):
                self.checkpoint.save((self.steps, self.failure, state))
        self.steps += 1

    def check(self, seconds: float) -> None:
        self.failure = self.failure or failure(self.watched, _read, seconds)
        done = seconds / self.job.seconds
        self.job.report(done - self.reported)
        self.reported = done


def _check_compiled(objects: list[Any]) -> None:
    """When Cython rejects an object's code, Brian2 runs on without that object."""
    for item in objects:
        for code in item.code_objects if item.active else ():
            if code.compiled_code["run"] is None and "EMPTY_CODE_BLOCK" not in code.code.run:
                raise UnsupportedError(
                    f"Cython could not compile the code of {item.name!r}; its message is above. "
                    "Rewrite that expression, or use another back end."
                )


def _run_copy(copy: Copy, job: Job) -> Recording:
    network: Any = build_network(copy.build, job)
    chosen_seed(copy, job)  # for its warning, since NumPy's generator is already seeded
    given = {path: find_variable(network, path) for path in copy.initial}
    for path, variable in given.items():
        variable.set_value(initial_values(variable, path, copy.initial[path]))
    keep_start_values(network, given)
    objects = network.sorted_objects
    checkpoint = checkpoint_for(network, job, copy.seed)
    saved = checkpoint and checkpoint.load()
    if isinstance(saved, Recording):
        job.report(1)
        return saved
    supervisor = _Supervisor(network, job, checkpoint)
    network.add(supervisor)
    operations = [item for item in objects if isinstance(item, BatchedOperation) and item.active]
    try:
        for operation in operations:
            operation.start_alone(copy.seed)
        if saved:
            supervisor.steps, supervisor.failure, state = saved
            restore(network, state)
        # Brian2's own check of the final state overflows in single precision.
        with suppress(_Ended), np.errstate(over="ignore"), exact_clocks(network):
            names = run_namespace(copy.build, network)
            network.run((job.seconds - network.t_) * second, namespace=names)
    finally:
        for operation in operations:
            operation.finish()
    if was_stopped(network):
        raise UnsupportedError(
            "simulate() does not support stop(): every seed runs for the whole duration."
        )
    supervisor.check(job.seconds)
    causes = [
        *(cause for item in operations for cause in item.failures.values()),
        supervisor.failure,
    ]
    recording = record(Sources.of(network, job.final, job.keeps_state), _read, causes[0])
    if checkpoint and checkpoint.long:  # an experiment may run more before anything is stored
        checkpoint.save(recording)
    return recording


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
