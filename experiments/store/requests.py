"""One run as asked for: an experiment, its parameters and a seed, on a back end."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from ...foundation.errors import UnsupportedError
from ...foundation.hashing import digest
from ...simulation.api import checked_seeds
from ...simulation.backends import STANDALONE
from ..definition.catalogue import Model, find_model
from ..definition.experiment import Experiment
from ..definition.parameters import Parameters
from .fingerprint import TaskCode, code_fingerprint, library_versions, task_code


@dataclass(frozen=True)
class Request:
    model: str
    experiment: str
    reading: str
    parameters: Any
    seed: int
    backend: str

    @property
    def definition(self) -> Experiment[Any]:
        return find_model(self.model).experiment(self.experiment)

    @property
    def task(self) -> TaskCode:
        return task_code(getattr(self.parameters, "env", ""))

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """Everything that can change the result."""
        module = find_model(self.model).experiments[self.experiment].partition(":")[0]
        task = self.task
        return {
            "model": self.model,
            "experiment": self.experiment,
            "reading": self.reading,
            "parameters": self.parameters.plain(),
            "seed": self.seed,
            "backend": self.backend,
            "precision": self.definition.precision,
            "code": digest(code_fingerprint(module, *task.modules), task.text),
            "versions": library_versions() | dict(self.definition.inputs(self.parameters)),
        }

    @cached_property
    def key(self) -> str:
        return digest(json.dumps(self.provenance, sort_keys=True))


def requests_for(
    model: Model,
    experiment: str,
    *,
    reading: str,
    scale: str,
    backend: str,
    seeds: Iterable[int],
    changes: Mapping[str, Any],
) -> list[Request]:
    """Checks everything that can be checked before a network is built."""
    model.check(reading, scale)
    definition = model.experiment(experiment)
    if backend == "cuda" and not definition.is_network:
        raise UnsupportedError(
            f"{model.name}.{experiment} simulates no Brian2 network, so nothing of it would run "
            "on the GPU. Use another back end."
        )
    parameters = _for_backend(definition, definition.settle(reading, scale, changes), backend)
    return [
        Request(model.name, experiment, reading, parameters, seed, backend)
        for seed in checked_seeds(seeds)
    ]


def _for_backend(definition: Experiment[Any], parameters: Parameters, backend: str) -> Parameters:
    env_id = getattr(parameters, "env", "")
    if backend not in STANDALONE or not env_id:
        return parameters
    if env_id in definition.twins:
        return replace(parameters, env="")
    raise UnsupportedError(
        f"{env_id} has no equation twin here, and the {backend} back end cannot call Python. "
        "Use the lanes, cython or numpy back end."
    )
