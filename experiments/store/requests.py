"""One run as asked for: an experiment, its parameters and a seed, on a back end."""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

from ...foundation.errors import UnsupportedError, UserError
from ...foundation.hashing import digest
from ...simulation.api import checked_seeds
from ...simulation.backends import STANDALONE
from ...simulation.numerics import NUMERICS
from ..definition.catalogue import Model, find_model
from ..definition.experiment import Experiment, Origin
from ..definition.own_reading import OwnReading, settle
from ..definition.parameters import Parameters
from ..definition.replacements import Replacement, replacements_for
from ..definition.watch import Watch
from ..inputs.readings import GivenReading, find_reading
from .fingerprint import (
    Code,
    TaskCode,
    experiment_code,
    library_versions,
    task_code,
    was_here,
    without_patch_levels,
)
from .portability import workers_agree


@dataclass(frozen=True, eq=False)
class Request:
    model: str
    experiment: str
    reading: str
    parameters: Any
    seed: int
    backend: str
    own: OwnReading | None = None
    """The user's reading, if `reading` is its name."""
    replacements: tuple[Replacement, ...] = ()
    watch: Watch | None = None
    origin: Origin | None = None

    @property
    def stock_reading(self) -> str:
        return self.own.based_on if self.own else self.reading

    @property
    def variation(self) -> dict[str, Any]:
        """What sets it apart from the stock experiment, besides its parameters."""
        origin = self.origin
        parts = {
            "equations": sorted(one.plain() for one in self.replacements),
            "record": self.watch and self.watch.plain(),
            "from": origin and [origin.digest, "whole" if origin.goes_on else "learnt"],
            "frozen": origin and origin.frozen,
        }
        return {name: part for name, part in parts.items() if part}

    @property
    def definition(self) -> Experiment[Any]:
        return find_model(self.model).experiment(self.experiment)

    @cached_property
    def code(self) -> tuple[Code, Code]:
        """That of the experiment and that of its task, as they were when first asked for."""
        address = find_model(self.model).experiments[self.experiment]
        return experiment_code(address), task_code(self._env_id).code

    @property
    def _env_id(self) -> str:
        return getattr(self.parameters, "env", "")

    @property
    def task(self) -> TaskCode:
        """Its `portable` also covers the experiment's code, which a notebook may have patched."""
        return replace(task_code(self._env_id), workers_agree=partial(workers_agree, self))

    @cached_property
    def provenance(self) -> dict[str, Any]:
        """Everything that can change the result, with the libraries' exact versions."""
        definition = self.definition
        inputs = dict(definition.inputs(self.parameters))
        return {
            "model": self.model,
            "experiment": self.experiment,
            "reading": self.reading,
            "parameters": self.parameters.plain(),
            "seed": self.seed,
            "backend": self.backend,
            "precision": definition.precision,
            "numerics": NUMERICS[self.backend],
            "code": digest(*(code.digest for code in self.code)),
            "versions": library_versions() | task_code(self._env_id).versions | inputs,
        } | ({"variation": variation} if (variation := self.variation) else {})

    @property
    def identity(self) -> dict[str, Any]:
        """What the key is a hash of."""
        return _identity(self.provenance)

    @cached_property
    def key(self) -> str:
        return key_of(self.provenance)

    def check_code_is_here(self) -> None:
        if not all(map(was_here, self.code)):
            raise UserError(
                f"A worker process does not have the code of {self.model}.{self.experiment} as it "
                "was asked for: it was patched, or a file was edited after its import. Nothing "
                "was stored. Use one worker and no scheduler, or save the change and start again."
            )

    def _asked(self) -> tuple[Any, ...]:
        return tuple(getattr(self, field.name) for field in fields(self))

    def __hash__(self) -> int:
        return hash(self._asked())

    def __eq__(self, other: object) -> bool:
        """A runner that outlives a patch must not take the new request for the old one."""
        if not isinstance(other, Request) or self._asked() != other._asked():
            return False
        return all(a.digest == b.digest for a, b in zip(self.code, other.code, strict=True))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "code" in state and not all(map(was_here, self.code)):
            with suppress(UserError):
                _ = replace(self).code  # now, before a run changes any of the task's variables


def _identity(provenance: Mapping[str, Any]) -> dict[str, Any]:
    return {**provenance, "versions": without_patch_levels(provenance["versions"])}


def key_of(provenance: Mapping[str, Any]) -> str:
    return digest(json.dumps(_identity(provenance), sort_keys=True))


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
    if backend == "cuda" and not definition.is_network:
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
    return [
        Request(model.name, experiment, name, parameters, seed, backend, own, lines)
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
