"""Builds a job's copies, and uses one build for several where that is known to be safe."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..isolation import Surroundings, isolated
from ..job import Copy, Job
from ..networks import (
    build_network,
    chosen_seed,
    find_variable,
    initial_values,
    plain_errors,
    run_namespace,
)
from ..recordings import Sources
from ..reuse import Builds, Purity
from ..start_values import keep_start_values
from .batch import Lane
from .capture import PREFERENCES, LanesDevice, prepare
from .compiler.program import Program, compile_network


@dataclass(frozen=True)
class BuiltCopy(Lane):
    seed: int
    sources: Sources
    surroundings: Surroundings
    alone: bool
    """Its Python code may share state with other copies', so it must run before the next build."""


@dataclass(frozen=True)
class _Built:
    program: Program
    varied: dict[str, Any]
    sources: Sources
    surroundings: Surroundings
    chosen_seed: int | None
    alone: bool


def built_copies(job: Job) -> Iterator[BuiltCopy]:
    """Each is built only when it is asked for."""
    builds = Builds[_Built](job)
    for copy in job.copies:
        if not (built := builds.find(copy)):
            built, purity = _build(copy, job)
            builds.add(copy, built, None if built.program.calls_each_copy else purity)
        initial = {
            built.varied[path]: initial_values(built.varied[path], path, values)
            for path, values in copy.initial.items()
        }
        noise = copy.seed if built.chosen_seed is None else built.chosen_seed
        yield BuiltCopy(
            built.program, noise, initial, copy.seed, built.sources, built.surroundings, built.alone
        )


def _build(copy: Copy, job: Job) -> tuple[_Built, Purity]:
    with isolated(LanesDevice(), copy.seed, job.precision, PREFERENCES), plain_errors():
        with Purity(copy.build) as purity:
            network = build_network(copy.build, job)
            varied = {path: find_variable(network, path) for path in copy.initial}
            keep_start_values(network, varied)
            until = find_variable(network, job.until) if job.until else None
            prepare(network, job.start, job.seconds, run_namespace(copy.build))
        program = compile_network(network, job.precision, set(varied.values()), until)
        sources, chosen = Sources.of(network, job.final, job.keeps_state), chosen_seed(copy, job)
        alone = program.calls_each_copy and purity.may_share_state
        return _Built(program, varied, sources, Surroundings(), chosen, alone), purity
