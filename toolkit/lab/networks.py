"""Builds the network of a page, as `run` would, and gives its program for a browser's vectors."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from brian2 import EventMonitor, NetworkOperation, StateMonitor

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, Model
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.own_reading import AnyReading
from rewardspikes.definition.replacements import replacing_lines, with_own_names
from rewardspikes.foundation.errors import UserError
from rewardspikes.lab.demo import SEEDS, Demo
from rewardspikes.lab.webassembly import LANES
from rewardspikes.simulation.code_blocks import CodeBlock, intercepted
from rewardspikes.simulation.isolation import isolated
from rewardspikes.simulation.job import Job, amended
from rewardspikes.simulation.lanes.batch import Batch, Lane
from rewardspikes.simulation.lanes.capture import PREFERENCES, LanesDevice, prepare
from rewardspikes.simulation.lanes.compiler.program import Options, Program, compile_network
from rewardspikes.simulation.networks import (
    build_network,
    find_variable,
    initial_values,
    run_namespace,
    unwrapped_errors,
)
from rewardspikes.simulation.start_values import keep_start_values
from rewardspikes.store.requests import Request, requests_for


@dataclass(frozen=True)
class Built:
    parameters: Any
    program: Program
    starts: Sequence[Lane]
    """One for each of `SEEDS`."""
    blocks: Sequence[CodeBlock]

    def batch(self, seed: int = 0) -> Batch:
        return Batch([self.starts[seed]], self.program.layout.units_at_once)


def request_for(model: Model, demo: Demo[Any], reading: AnyReading) -> Request:
    """The learner's run. What a reading sets and the page could not follow is refused."""
    own = {} if isinstance(reading, str) else reading.values_for(model, demo.experiment)
    usual = model.experiment(demo.experiment).settle(DEFAULT_READING, DEFAULT_SCALE, {})
    if "shuffled" not in usual.specs():
        raise UserError(
            f"The lab's page of {model.name} needs a control. Give the experiment "
            f"{demo.experiment} the parameter `shuffled`."
        )
    for name in ("env", "shuffled", *demo.fixed):
        if name in own and own[name] != getattr(usual, name):
            raise UserError(
                f"The lab's page of {model.name} cannot follow a change of {name}. Take it out of "
                "the reading, or use that reading with `rewardspikes run`."
            )
    changes = {name: value for name, value in demo.defaults.items() if name not in own}
    (request,) = requests_for(
        model,
        demo.experiment,
        reading=reading,
        scale=DEFAULT_SCALE,
        backend="lanes",
        seeds=[0],
        changes=changes | dict(demo.length),
    )
    return request


def build(demo: Demo[Any], request: Request, changes: Mapping[str, Any]) -> Built:
    p = replace(request.parameters, **changes)
    trials = [Trial(p, seed) for seed in SEEDS]
    constants = request.own.constants if request.own else ()
    with replacing_lines(request.replacements):
        job = demo.job(trials) if demo.job else request.definition.first_job(trials, "lanes")
        if job is None:
            raise UserError(f"{request.model}.{demo.experiment} has no network for a lab page.")
        with intercepted(lambda block: block.text) as seen:
            program, varied = _compiled(demo, p, job, constants)
    starts = [
        Lane(
            program,
            copy.seed,
            {v: initial_values(v, path, copy.initial[path]) for path, v in varied.items()},
        )
        for copy in job.copies
    ]
    return Built(p, program, starts, [block for _, block in seen])


def _compiled(
    demo: Demo[Any], p: Any, job: Job, constants: Collection[str]
) -> tuple[Program, dict[str, Any]]:
    """The program, and the variables that each seed starts with values of its own."""
    copy = job.copies[0]
    own = with_own_names(copy.build, p, constants)
    make = partial(amended, own, partial(_keep_only_the_curve, demo, p))
    with isolated(LanesDevice(), copy.seed, job.precision, PREFERENCES), unwrapped_errors():
        network = build_network(make, replace(job, copies=[copy]))
        if operations := [o.name for o in network.objects if isinstance(o, NetworkOperation)]:
            raise UserError(
                f"No Python runs on a page of the lab, but its network has the operation "
                f"{min(operations)}. Give the page a task with a twin in Brian2 equations."
            )
        varied = {path: find_variable(network, path) for path in copy.initial}
        keep_start_values(network, varied)
        prepare(network, 0.0, job.seconds, run_namespace(make, network))
        options = Options(job.precision, LANES[job.precision], frozenset(varied.values()))
        return compile_network(network, options), varied


def _keep_only_the_curve(demo: Demo[Any], p: Any, network: Any) -> None:
    """The page reads spikes and weights where they are, and needs no other monitor."""
    demo.monitor(p, network)
    monitors = [item for item in network.objects if isinstance(item, StateMonitor | EventMonitor)]
    network.remove([item for item in monitors if item.name != demo.view(p).curve.monitor])
