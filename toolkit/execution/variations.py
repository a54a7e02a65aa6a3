"""Simulates runs that have a reading's own equations, or extra recordings."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import xarray as xr

from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import Parameters
from rewardspikes.definition.recorder import Recorder, with_recordings
from rewardspikes.definition.replacements import added_variables, replacing_lines, with_own_names
from rewardspikes.definition.simulator import Simulator
from rewardspikes.simulation.job import Build
from rewardspikes.store.requests import Request


class _WhoseBuild(Exception):
    """A build function does not show its parameters, and those of the batch differ."""


def simulate_batch(
    batch: Sequence[Request], trials: Sequence[Trial], simulator: Simulator
) -> list[xr.Dataset]:
    first, simulator = batch[0], replace(simulator, stores_runs=True)
    if not (first.replacements or first.record_spec):
        return first.definition.simulate(trials, simulator)
    simulator = replace(
        simulator, added=added_variables(one.to_json() for one in first.replacements)
    )

    def simulate(own: Sequence[Trial]) -> list[xr.Dataset]:
        recorder = first.record_spec and Recorder(first.record_spec, len(own))
        with own_equations(first, [trial.parameters for trial in own]) as amend:
            results = first.definition.simulate(
                own, replace(simulator, amend=amend, recorder=recorder)
            )
        return with_recordings(results, recorder.seen) if recorder else results

    try:
        return simulate(trials)
    except _WhoseBuild:
        alike: dict[Hashable, list[int]] = defaultdict(list)
        for place, trial in enumerate(trials):
            alike[trial.parameters].append(place)
        results = {}
        for places in alike.values():
            results |= dict(zip(places, simulate([trials[k] for k in places]), strict=True))
        return [results[place] for place in range(len(trials))]


@contextmanager
def own_equations(
    request: Request, everyones: Sequence[Parameters] = ()
) -> Iterator[Callable[[Build], Build]]:
    """Networks that are built meanwhile have the request's lines. Pass each build function through
    what this gives, which adds the constants. `everyones` are the parameters of the whole batch."""
    distinct, builds = set(everyones or [request.parameters]), {}
    constants = request.own.constants if request.own else ()

    def amend(build: Build) -> Build:
        if id(build) not in builds:  # the same object each time, so that back ends can reuse it
            shown = list(_parameters_in(build))
            if not shown and len(distinct) > 1:
                raise _WhoseBuild
            builds[id(build)] = build, with_own_names(build, (*shown, *distinct)[0], constants)
        return builds[id(build)][1]

    with replacing_lines(request.replacements):
        yield amend if request.replacements else lambda build: build


def _parameters_in(build: object) -> Iterator[Parameters]:
    for argument in build.args if isinstance(build, partial) else ():
        yield from [argument] if isinstance(argument, Parameters) else _parameters_in(argument)
