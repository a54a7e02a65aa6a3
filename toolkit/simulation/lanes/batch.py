"""The memory of one batch of copies, and reading and writing it by Brian2 variable."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import batched
from typing import Any

import numpy as np

from rewardspikes.simulation.lanes.compiler.layout import Field
from rewardspikes.simulation.lanes.compiler.program import Program

_WORTH_SKIPPING = 4096  # bytes


@dataclass(frozen=True)
class Lane:
    """The start of one copy: its program, its seed for noise, and its initial values."""

    program: Program
    noise_seed: int
    initial: dict[Any, np.ndarray]
    """By Brian2 variable, values that replace the program's."""


class Batch:
    def __init__(self, lanes: Sequence[Lane], width: int) -> None:
        self.lanes, self.program = lanes, lanes[0].program
        self.memory, self._views = self.program.layout.allocate(width)
        self.recorded: dict[tuple[str, int], list[np.ndarray]] = defaultdict(list)
        """By column and lane, what has been taken out of the monitors' buffers."""
        self._at_start: list[tuple[np.ndarray, np.ndarray]] = []
        self._fill_all(width)

    def _fill_all(self, width: int) -> None:
        lanes = self.lanes
        # Spare lanes repeat the first copy, so they cause no events of their own.
        for index in range(width):
            self._fill(index, lanes[index] if index < len(lanes) else lanes[0])
        self[self.program.ended][len(lanes) :] = -1

    def __getitem__(self, field: Field) -> np.ndarray:
        return self._views[field.name]

    def _own(self, field: Field, index: int) -> np.ndarray:
        """A view of one copy's part of the field."""
        return self[field] if field.shared else self[field][..., index]

    def _fill(self, index: int, lane: Lane) -> None:
        layout = lane.program.layout
        for field in layout.fields.values():
            if field.values is not None and (index == 0 or not (field.shared or field.flat)):
                self.write(field, index, field.values)
        if index == 0 or not layout.units_at_once:
            self.write_start(index, lane)

    def write_start(self, index: int, lane: Lane) -> None:
        fields = lane.program.layout.variables
        for variable, values in lane.initial.items():
            if variable in fields:
                self.write(fields[variable], index, values)
        self.set_keys(index, lane.program, lane.noise_seed)

    def remember_start(self) -> None:
        """Copies all memory that a run can change, for `start_again`."""
        inert, base = self.program.inert, self.memory.ctypes.data
        edges = [0, len(self.memory)]
        for view in (self[field] for field in inert if self[field].nbytes > _WORTH_SKIPPING):
            edges += [view.ctypes.data - base, view.ctypes.data - base + view.nbytes]
        parts = [self.memory[start:stop] for start, stop in batched(sorted(edges), 2)]
        self._at_start = [(part, part.copy()) for part in parts]

    def start_again(self, lane: Lane) -> None:
        """Replaces the only copy with another of the same program and initial variables."""
        self.lanes = [lane]
        for part, content in self._at_start:
            part[:] = content
        self.recorded.clear()
        self.write_start(0, lane)

    def set_keys(self, index: int, program: Program, noise_seed: int) -> None:
        """Sets a copy's random keys. If the lanes hold the units of one copy, all get the same."""
        one_copy = program.layout.units_at_once and not program.layout.is_warp
        lanes = slice(None) if one_copy else slice(index, index + 1)
        for name, field in program.random_keys.items():
            key = hashlib.blake2b(f"{noise_seed} {name}".encode(), digest_size=8).digest()
            self[field][..., lanes] = np.frombuffer(key, "<u4")[:, None]

    def write(self, field: Field, index: int, values: np.ndarray) -> None:
        target = self._own(field, index)
        values = -values.astype(np.int8) if field.kind == "mask" else values
        target[slice(len(values)) if field.shape else ...] = values

    def read(self, index: int, variable: Any) -> np.ndarray:
        """The present values of a variable of one copy, or all that a monitor has recorded."""
        lane = self.lanes[index]
        if field := lane.program.layout.variables.get(variable):
            return self[field][: variable.size, index].astype(variable.dtype)
        for buffer in lane.program.buffers:
            if field := buffer.columns.get(variable):
                nothing = self._own(field, index)[:0]
                values = np.concatenate([nothing, *self.recorded[field.name, index]])
                values = values.astype(variable.dtype, copy=False)
                return values[:, : variable.size[1]] if values.ndim == 2 else values
        if events := lane.program.event_spaces.get(variable):
            units = self._own(events.units, index)[: int(self._own(events.count, index))]
            if events.of_one_copy:
                return units.copy()
            rows = slice(len(units)) if events.listed else units
            return units[self[events.fired][rows, index] != 0]
        return np.asarray(lane.initial.get(variable, variable.get_value()))

    def empty_buffers(self) -> None:
        for buffer in self.program.buffers:
            if not (rows := int(self[buffer.filled])):
                continue
            for field in buffer.columns.values():
                common = self[field][:rows].copy() if field.shared else None
                for index in range(len(self.lanes)):
                    mine = self[buffer.fired][:rows, index] != 0 if buffer.fired else slice(None)
                    own = self[field][:rows, ..., index][mine].copy() if common is None else common
                    if len(own):
                        self.recorded[field.name, index].append(own)
            self[buffer.filled][...] = 0
