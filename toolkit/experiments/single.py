"""The requests of one `run`: an experiment at one setting, perhaps recorded or continued."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rewardspikes.arena.online import OnlineEntry
from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, Model
from rewardspikes.definition.experiment import Experiment, Trial
from rewardspikes.definition.own_reading import parameters_under
from rewardspikes.definition.recorder import RecordSpec
from rewardspikes.execution.variations import own_equations
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.memory import memory_limit
from rewardspikes.inputs.readings import GivenReading, find_reading
from rewardspikes.simulation.code_blocks import code_of
from rewardspikes.store.earlier_run import EarlierRun, Frozen
from rewardspikes.store.requests import Request, requests_for
from rewardspikes.store.runs import Store
from rewardspikes.training.online import OnlineTraining

_BYTES = {"single": 4, "double": 8}


def earlier_run(
    model: Model, experiment: str, given: Any, frozen: Frozen, store: Store
) -> EarlierRun | None:
    if given is None:
        if frozen:
            raise UserError("--frozen tests what a run has learnt. Name that run with --from.")
        return None
    if not _continues(model.experiment(experiment)):
        able = [name for name in model.experiments if _continues(model.experiment(name))]
        message = f"{model.name}.{experiment} cannot go on from a stored run."
        if able:
            message += f" Those that can: {', '.join(f'{model.name}.{name}' for name in able)}."
        raise UserError(message)
    return EarlierRun.of(given, f"{model.name}.{experiment}", store)


def _continues(definition: Experiment[Any]) -> bool:
    return definition.continues or isinstance(definition.simulate, OnlineTraining | OnlineEntry)


def single_requests(
    model: Model,
    experiment: str,
    *,
    reading: GivenReading | None,
    scale: str | None,
    backend: str,
    seeds: Sequence[int] | None,
    changes: Mapping[str, Any],
    record_spec: RecordSpec | None,
    earlier: EarlierRun | None,
    frozen: Frozen,
) -> list[Request]:
    """What is None is taken from the earlier run, or else is the default."""
    if earlier and reading is None and scale is None:
        given = parameters_under(model, experiment, earlier.reading).by_name(changes)
        changes = earlier.values | given
    requests = requests_for(
        model,
        experiment,
        reading=reading_of_run(model, reading, earlier),
        scale=DEFAULT_SCALE if scale is None else scale,
        backend=backend,
        seeds=[earlier.seed if earlier else 0] if seeds is None else seeds,
        changes=changes,
    )
    requests = earlier.continued_by(requests, frozen) if earlier else requests
    return (
        [replace(request, record_spec=record_spec) for request in requests]
        if record_spec
        else requests
    )


def reading_of_run(model: Model, given: GivenReading | None, earlier: EarlierRun | None) -> Any:
    if given is None:
        return earlier.reading if earlier else DEFAULT_READING
    return find_reading(model, given)


def announce_recording(requests: Sequence[Request], store: Store) -> None:
    """Before anything is simulated: checks the names and windows, and says how large it will be."""
    first, missing = requests[0], [request for request in requests if not store.load(request)]
    if not (first.record_spec and missing):
        return
    with own_equations(first) as amend:
        job = first.definition.first_job([Trial(first.parameters, first.seed)], "numpy")
        if job is None:
            raise UserError(
                f"{first.model}.{first.experiment} simulates no Brian2 network, so it has no "
                "groups to record. Its stored run holds its curves."
            )
        network, _ = code_of(amend(job.copies[0].build))
    size = first.record_spec.samples(network, job.seconds) * _BYTES[first.definition.precision]
    remedy = "Record a part with --window START:STOP, or less often with START:STOP:STEP"
    memory_limit(share=0.125).check(size * len(missing), "The recordings", remedy)
    parts, total = [], size * len(missing)
    if size:
        parts.append(f"{'up to' if job.until else 'about'} {total / 1e6:.3g} MB")
    if any(name.endswith(".spikes") for name in first.record_spec.names):
        parts.append("12 bytes for each spike")
    advice = f" {remedy}." if total > 1e8 else ""
    logging.getLogger(__name__).warning("The recordings take %s.%s", ", and ".join(parts), advice)
