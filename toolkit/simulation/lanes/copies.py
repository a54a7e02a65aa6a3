"""Builds a job's copies, and uses one build for several that share a network."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

from rewardspikes.simulation.backends import batch_size
from rewardspikes.simulation.isolation import BrianGlobals, isolated
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.lanes.batch import Lane
from rewardspikes.simulation.lanes.capture import PREFERENCES, LanesDevice, prepare
from rewardspikes.simulation.lanes.compiler.layout import WARP
from rewardspikes.simulation.lanes.compiler.program import Options, Program, compile_network
from rewardspikes.simulation.lanes.engine import Engine
from rewardspikes.simulation.networks import (
    build_network,
    chosen_seed,
    find_variable,
    groups,
    initial_values,
    own_variables,
    run_namespace,
    unwrapped_errors,
)
from rewardspikes.simulation.recordings import Sources
from rewardspikes.simulation.reuse import Builds, DrawWatch
from rewardspikes.simulation.start_values import keep_start_values

_MANY_VALUES = 2**14
"""With more values than this, a batch of copies would overflow the CPU's L2 cache."""
_FEW_VALUES = 32
"""With fewer values than this, a copy cannot fill a vector, and uses the program for batches."""


class _Built:
    """A network that is ready to run, with its program for each layout that has been asked for."""

    def __init__(self, network: Any, job: Job, copy: Copy, varied: dict[str, Any]) -> None:
        self.varied, self.brian_globals = varied, BrianGlobals()
        self.sources = Sources.of(network, job.final, job.keeps_state)
        self.chosen_seed, self.is_reused = chosen_seed(copy, job), False
        self.has_run, size = False, _size(network)
        self.is_large, self.fills_vectors = size > _MANY_VALUES, size >= _FEW_VALUES
        until = find_variable(network, job.until) if job.until else None
        self._network = network
        self._options = Options(
            job.precision, 0, frozenset(varied.values()), until, job.ends_at_once
        )
        self._on_gpu = job.backend == "warps"
        self._programs: dict[bool, Program] = {}
        self.engine: Engine | None = None
        """Kept for the next copy, if the copies run one after another."""
        self.ticks_per_call = 16
        """A driver's first number of ticks per call. Copies that share the engine refine it."""

    def program(self, across_units: bool) -> Program:
        if across_units not in self._programs:
            precision = self._options.precision
            lanes = WARP if self._on_gpu else batch_size("lanes", precision) if across_units else 0
            with isolated(self.brian_globals.device, 0, precision, PREFERENCES), unwrapped_errors():
                options = replace(self._options, units_at_once=lanes)
                self._programs[across_units] = compile_network(self._network, options)
        return self._programs[across_units]


@dataclass(frozen=True)
class BuiltCopy(Lane):
    seed: int
    built: _Built

    @property
    def sources(self) -> Sources:
        return self.built.sources

    @property
    def brian_globals(self) -> BrianGlobals:
        return self.built.brian_globals

    @property
    def alone(self) -> bool:
        """Whether the copy must run by itself, and before the next build.

        The network operations of two copies may share Python's state, so they never take turns.
        """
        return self.program.calls_each_copy or bool(self.program.layout.units_at_once)

    def own_engine(self) -> Engine:
        """The engine of a copy that runs alone. From a build's second copy on, all share one."""
        built = self.built
        if not (built.is_reused and self.program.layout.units_at_once):
            return Engine([self])
        if built.engine:
            built.engine.start_again(self)
            return built.engine
        engine = Engine([self], restarts=built.has_run)
        built.engine, built.has_run = engine if built.has_run else None, True
        return engine

    def across_units(self) -> Self:
        """The same copy with its own units in the lanes, unless a later build changed its input."""
        if self.program.layout.units_at_once:
            return self
        for array, field in self.program.timed_arrays.items():
            if field.values is None or field.values.tobytes() != array.values.tobytes():
                return self
        return replace(self, program=self.built.program(self.built.fills_vectors))


def built_copies(job: Job) -> Iterator[BuiltCopy]:
    """The job's copies, each of which is built only when the iterator reaches it."""
    builds = Builds[_Built](job)
    for copy in job.copies:
        yield _built_copy(copy, job, builds)


def _built_copy(copy: Copy, job: Job, builds: Builds[_Built]) -> BuiltCopy:
    watch = None
    if not (built := builds.find(copy)):
        built, watch = _build(copy, job)
    program = built.program(built.is_large or (len(job.copies) == 1 and built.fills_vectors))
    if watch and not program.calls_each_copy:
        built.is_reused = builds.offer(copy, built, watch)
    initial = {
        built.varied[path]: initial_values(built.varied[path], path, values)
        for path, values in copy.initial.items()
    }
    noise = copy.seed if built.chosen_seed is None else built.chosen_seed
    return BuiltCopy(program, noise, initial, copy.seed, built)


def _build(copy: Copy, job: Job) -> tuple[_Built, DrawWatch]:
    with isolated(LanesDevice(), copy.seed, job.precision, PREFERENCES), unwrapped_errors():
        with DrawWatch() as watch:
            network = build_network(copy.build, job)
            varied = {path: find_variable(network, path) for path in copy.initial}
            keep_start_values(network, varied)
            prepare(network, job.start, job.seconds, run_namespace(copy.build, network))
        return _Built(network, job, copy, varied), watch


def _size(network: Any) -> int:
    """How many values the steps go through. A synapse counts as one even if it has no variable."""
    return sum(
        sum(variable.size for variable in own_variables(group).values()) + len(group)
        for group in groups(network).values()
    )
