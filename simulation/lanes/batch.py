"""The memory of one batch of copies, and reading and writing it by Brian2 variable."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..isolation import Surroundings
from .layout import Field
from .program import Program


@dataclass(frozen=True)
class Lane:
    program: Program
    seed: int
    initial: dict[Any, np.ndarray]
    surroundings: Surroundings


class Batch:
    def __init__(self, lanes: Sequence[Lane], width: int) -> None:
        self.lanes, self.program = lanes, lanes[0].program
        self.memory, self._views = self.program.layout.allocate(width)
        self.recorded: dict[str, list[np.ndarray]] = defaultdict(list)
        # Spare lanes repeat the first copy, so they cause no events of their own.
        for index in range(width):
            self._fill(index, lanes[index] if index < len(lanes) else lanes[0])
        self[self.program.ended][len(lanes) :] = -1

    def __getitem__(self, field: Field) -> np.ndarray:
        return self._views[field.name]

    def _fill(self, index: int, lane: Lane) -> None:
        layout = lane.program.layout
        for field in layout.fields.values():
            if field.values is not None and (index == 0 or not field.shared):
                self.write(field, index, field.values)
        for variable, values in lane.initial.items():
            if variable in layout.variables:
                self.write(layout.variables[variable], index, values)
        for name, field in lane.program.random_keys.items():
            key = hashlib.blake2b(f"{lane.seed} {name}".encode(), digest_size=8).digest()
            self.write(field, index, np.frombuffer(key, "<u4"))

    def write(self, field: Field, index: int, values: np.ndarray) -> None:
        target = self[field] if field.shared else self[field][..., index]
        values = -values.astype(np.int8) if field.kind == "mask" else values
        target[slice(len(values)) if field.shape else ...] = values

    def read(self, index: int, variable: Any) -> np.ndarray:
        """The present values of a variable of one copy, or all that a monitor has recorded."""
        lane = self.lanes[index]
        if field := lane.program.layout.variables.get(variable):
            return self[field][: variable.size, index].astype(variable.dtype)
        for buffer in lane.program.buffers:
            if field := buffer.columns.get(variable):
                pieces = self.recorded[field.name if field.shared else f"{field.name} {index}"]
                values = np.concatenate(pieces).astype(variable.dtype, copy=False)
                return values[:, : variable.size[1]] if values.ndim == 2 else values
        return np.asarray(lane.initial.get(variable, variable.get_value()))

    def non_finite(self) -> np.ndarray:
        """For each lane, whether any watched variable has diverged."""
        fields = map(self.program.layout.variables.get, self.program.watched.values())
        finite = [np.isfinite(self[field]) for field in fields if field]
        lanes = np.zeros(len(self[self.program.ended]), bool)
        for values in finite:
            if not values.all():
                lanes |= ~values.all(axis=0)
        return lanes

    def empty_buffers(self) -> None:
        for buffer in self.program.buffers:
            rows = int(self[buffer.filled])
            for field in buffer.columns.values():
                if field.shared:
                    self._keep(field.name, self[field][:rows].copy())
                    continue
                for index in range(len(self.lanes)):
                    values = self[field][:rows, ..., index]
                    mine = self[buffer.fired][:rows, index] != 0 if buffer.fired else slice(None)
                    self._keep(f"{field.name} {index}", values[mine].copy())
            self[buffer.filled][...] = 0
        self[self.program.pause][...] = False

    def _keep(self, key: str, values: np.ndarray) -> None:
        if len(values) or not self.recorded[key]:
            self.recorded[key].append(values)
