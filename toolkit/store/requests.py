"""One run as asked for: an experiment, its parameters and a seed, on a back end."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from rewardspikes.definition.catalogue import Model, find_model
from rewardspikes.definition.experiment import Experiment, StartState
from rewardspikes.definition.own_reading import OwnReading, settle
from rewardspikes.definition.parameters import Parameters
from rewardspikes.definition.recorder import RecordSpec
from rewardspikes.definition.replacements import Replacement, replacements_for
from rewardspikes.foundation.errors import UnsupportedError, UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.inputs.readings import GivenReading, find_reading
from rewardspikes.simulation.api import checked_seeds
from rewardspikes.simulation.backends import ON_GPU, WITHOUT_PYTHON
from rewardspikes.simulation.numerics import NUMERICS
from rewardspikes.store.fingerprint import experiment_code, library_versions, was_loaded
from rewardspikes.store.modules import Code
from rewardspikes.store.tasks import NO_CODE, TaskCode, task_code


class OtherCodeError(UserError):
    """The process that is to compute a run does not have the code that its key stands for."""


@dataclass(frozen=True)
class Request:
    """One run that is wanted, with all that decides its result. `Study.ask` makes these."""

    model: str
    """The name of the model."""
    experiment: str
    """The name of its experiment."""
    reading: str
    """The name of the reading."""
    parameters: Any
    """The values of all parameters."""
    seed: int
    """The seed of the run's random numbers."""
    backend: str
    """The name of the back end."""
    own: OwnReading | None = None
    """The user's reading, if `reading` is its name."""
    replacements: tuple[Replacement, ...] = ()
    """The equations that the user's reading replaces."""
    record_spec: RecordSpec | None = None
    """The variables that the user has asked to record, and when."""
    start_state: StartState | None = None
    """The state of the stored run that this one continues."""
    code: Code = field(default=NO_CODE, repr=False)
    """The experiment's code, as it was when the run was asked for."""
    task: TaskCode = field(default=TaskCode(), repr=False)
    """The code of the run's task, as it was when the run was asked for."""

    def __post_init__(self) -> None:
        if self.code is NO_CODE:
            address = find_model(self.model).experiments[self.experiment]
            object.__setattr__(self, "code", experiment_code(address))
            object.__setattr__(self, "task", task_code(self.env_id))

    @property
    def env_id(self) -> str:
        """The run's task, through Gymnasium or as a twin. Empty if there is none."""
        own = self.parameters.chosen_env
        return own or getattr(getattr(self.parameters, "task", None), "env_id", "")

    @property
    def stock_reading(self) -> str:
        return self.own.based_on if self.own else self.reading

    @property
    def variation(self) -> dict[str, Any]:
        """What sets the run apart from the stock experiment, besides its parameters."""
        start_state = self.start_state
        parts = {
            "equations": sorted(one.to_json() for one in self.replacements),
            "record": self.record_spec and self.record_spec.to_json(),
            "from": start_state
            and [start_state.digest, "whole" if start_state.goes_on else "learnt"],
            "frozen": start_state and start_state.frozen,
        }
        return {name: part for name, part in parts.items() if part}

    @property
    def definition(self) -> Experiment[Any]:
        return find_model(self.model).experiment(self.experiment)

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """Everything that can change the result."""
        definition = self.definition
        inputs = definition.inputs(self.parameters)
        versions = {**self.code.versions, **self.task.code.versions}
        return {
            "model": self.model,
            "experiment": self.experiment,
            "reading": self.reading,
            "parameters": self.parameters.to_json(),
            "seed": self.seed,
            "backend": self.backend,
            "precision": definition.precision,
            "numerics": NUMERICS[self.backend],
            "code": digest(self.code.digest, self.task.code.digest),
            "versions": {**versions, **library_versions(), **inputs},
        } | ({"variation": variation} if (variation := self.variation) else {})

    @cached_property
    def key(self) -> str:
        return key_of(self.provenance)

    def check_code_unchanged(self) -> None:
        """Raises OtherCodeError if this process's code is not the code that the key stands for."""
        now = replace(self, code=NO_CODE)
        if not was_loaded(self.code, now.code):
            raise OtherCodeError(
                f"The code of {self.model}.{self.experiment} is not as it was when the run was "
                "asked for. A file has been edited, a worker has another version, or the code was "
                "patched, and a patch cannot be sent to a scheduler. The run was not stored."
            )
        if self.task.code != NO_CODE and not was_loaded(self.task.code, now.task.code):
            raise OtherCodeError(
                f"The task {self.env_id} is not as it was when the run was asked for. One of its "
                "files has been edited, or a worker has another copy. The run was not stored. Save "
                "the task in a module, name it as module:Name-v0, and start again."
            )


def key_of(provenance: Mapping[str, Any]) -> str:
    return digest(json.dumps(provenance, sort_keys=True))


def requests_for(
    model: Model,
    experiment: str,
    *,
    reading: GivenReading,
    scale: str,
    backend: str,
    seeds: Iterable[int],
    changes: Mapping[str, Any],
) -> list[Request]:
    """Checks everything that can be checked before a network is built."""
    reading = find_reading(model, reading)
    definition = model.experiment(experiment)
    if backend in ON_GPU and not definition.is_network:
        raise UnsupportedError(
            f"{model.name}.{experiment} simulates no Brian2 network, so nothing of it would run "
            "on the GPU. Use another back end."
        )
    settled = settle(model, experiment, reading, scale, changes)
    parameters = _for_backend(definition, settled, backend)
    if isinstance(reading, str):
        name, own, lines = reading, None, ()
    else:
        code = experiment_code(model.experiments[experiment]).digest
        name, own = reading.name, reading
        lines = replacements_for(model, experiment, reading, parameters, code)
    first = Request(model.name, experiment, name, parameters, 0, backend, own, lines)
    return [replace(first, seed=seed) for seed in checked_seeds(seeds)]


def _for_backend(definition: Experiment[Any], parameters: Parameters, backend: str) -> Parameters:
    env_id = parameters.chosen_env
    if backend not in WITHOUT_PYTHON or not env_id:
        return parameters
    if env_id in definition.twins:
        return replace(parameters, env="")
    raise UnsupportedError(
        f"{env_id} has no equation twin here, and the {backend} back end cannot call Python. "
        "Use the lanes, cython or numpy back end."
    )
