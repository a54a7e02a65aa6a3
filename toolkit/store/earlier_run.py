"""A stored run as the start of another."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from rewardspikes.definition.experiment import StartState
from rewardspikes.definition.own_reading import AnyReading
from rewardspikes.definition.recorder import RECORDED
from rewardspikes.definition.replacements import added_variables
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.inputs.readings import stored_parameters, stored_reading
from rewardspikes.simulation.numerics import NUMERICS
from rewardspikes.store.netcdf import read_dataset
from rewardspikes.store.requests import Request, key_of
from rewardspikes.store.runs import Store

type Frozen = bool | Mapping[str, bool]
"""Whether learning is off. A mapping also says which variables of a reading are held."""

_STATES = ("final_state", "history", "network_state")


@dataclass(frozen=True, eq=False)
class EarlierRun:
    data: xr.Dataset
    attrs: Mapping[str, Any]

    @classmethod
    def of(cls, given: str | PathLike[str] | xr.Dataset, name: str, store: Store) -> Self:
        """Reads a file, or one seed of what `run` returns. `name` is MODEL.EXPERIMENT."""
        what = "This run" if isinstance(given, xr.Dataset) else str(given)
        data = given if isinstance(given, xr.Dataset) else read_dataset(Path(given).expanduser())
        if data.sizes.get("seed", 1) > 1:
            raise UserError("Choose the seed to go on from, as in data.sel(seed=0).")
        data = data.squeeze("seed") if "seed" in data.dims else data
        attrs = data.attrs | {key: data[key].item() for key in ("seed", "failure") if key in data}
        if (own := f"{attrs.get('model')}.{attrs.get('experiment')}") != name:
            raise UserError(f"{what} is a run of {own}, and not of {name}. Name that experiment.")
        if attrs["failure"]:
            raise UserError(
                f"{what} failed ({attrs['failure']}), so it has no state to go on from."
            )
        if "final_state" not in data:
            raise UserError(
                f"{what} holds no final state: it was stored before runs kept theirs. Run it "
                "again with the same settings, and go on from the new file."
            )
        if isinstance(given, xr.Dataset):
            data = _whole(data, attrs, store)
        recorded = [name for name, array in data.items() if RECORDED in array.attrs]
        return cls(data.drop_vars(recorded), attrs)

    @property
    def seed(self) -> int:
        return int(self.attrs["seed"])

    @property
    def reading(self) -> AnyReading:
        return stored_reading(self.attrs)

    @property
    def values(self) -> dict[str, Any]:
        parameters = stored_parameters(self.attrs)
        return {name: getattr(parameters, name) for name in parameters.specs()}

    @cached_property
    def _digest(self) -> str:
        arrays = [self.data[name] for name in _STATES if name in self.data]
        return digest(*(part for a in arrays for part in (a.attrs["layout"], a.values.tobytes())))

    def continued_by(self, requests: Sequence[Request], frozen: Frozen) -> list[Request]:
        hold = dict(frozen) if isinstance(frozen, Mapping) else {}
        added = added_variables(requests[0].variation.get("equations", []))
        for path in hold.keys() - set(added):
            raise UserError(
                f"Only a variable that the reading adds can be held or left free, and {path} is "
                f"not one. It adds {', '.join(added) or 'none'}."
            )
        obstacles = [self._obstacle(request, bool(frozen)) for request in requests]
        if all(obstacles) and not frozen:
            logging.getLogger(__name__).info(
                "Since %s, the run takes over what was learnt, and all else starts afresh.",
                obstacles[0],
            )
        key = digest(self._digest, json.dumps(hold, sort_keys=True))
        return [
            replace(
                request, start_state=StartState(key, bool(frozen), not obstacle, self.data, hold)
            )
            for request, obstacle in zip(requests, obstacles, strict=True)
        ]

    def _obstacle(self, request: Request, frozen: bool) -> str:
        """Why the request cannot resume exactly where this run stopped. Empty if it can."""
        length = getattr(request.definition.simulate, "length", "")
        then, now = json.loads(self.attrs["parameters"]), request.parameters.to_json()
        changed = [name for name in now if name != length and then.get(name) != now[name]]
        variation = json.loads(self.attrs.get("variation", "{}"))
        equations = request.variation.get("equations", [])
        obstacles = {
            "learning is off": frozen,
            "the stored run was frozen": bool(variation.get("frozen")),
            "the experiment names no parameter as its `length`": not length,
            f"{', '.join(changed[:3])} has been changed": bool(changed),
            "the equations differ": variation.get("equations", []) != equations,
            "the seed is another": request.seed != self.seed,
            "the back end is another": request.backend != self.attrs["backend"],
            "other code made the stored run": self.attrs["code"] != request.provenance["code"],
        }
        return next((reason for reason, holds in obstacles.items() if holds), "")


def _whole(data: xr.Dataset, attrs: Mapping[str, Any], store: Store) -> xr.Dataset:
    """The run with the network's state from its stored file, which `run` does not return."""
    texts = ("model", "experiment", "reading", "backend", "precision", "code")
    tables = (name for name in ("parameters", "versions", "variation") if name in attrs)
    provenance = {name: attrs[name] for name in texts} | {k: json.loads(attrs[k]) for k in tables}
    provenance |= {"seed": int(attrs["seed"]), "numerics": NUMERICS.get(attrs["backend"])}
    path = store.folder / "runs" / attrs["model"] / attrs["experiment"] / f"{key_of(provenance)}.nc"
    stored = read_dataset(path) if path.is_file() else data
    return stored if np.array_equal(stored["final_state"], data["final_state"]) else data
