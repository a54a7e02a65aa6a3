"""Network operations, for which the step loop returns to Python."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from brian2 import Network

from ..operations import BatchedOperation
from .batch import Batch
from .capture import refuse


class Callbacks:
    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    @contextmanager
    def started(self) -> Iterator[None]:
        batch = self._batch
        with ExitStack() as stack:
            for operation in batch.program.operations:
                if isinstance(operation, BatchedOperation):
                    stack.callback(operation.finish)
                    arrays = {name: self._view(v) for name, v in operation.shared.items()}
                    operation.start([lane.seed for lane in batch.lanes], arrays)
            if batch.program.calls_each_copy:
                for lane in batch.lanes:
                    stack.enter_context(_monitors_out_of_reach(lane.program))
            yield

    def _view(self, variable: Any) -> np.ndarray:
        field = self._batch.program.layout.variables[variable]
        return self._batch[field][: variable.size, : len(self._batch.lanes)].T

    def call(self, number: int) -> None:
        operation = self._batch.program.operations[number]
        if isinstance(operation, BatchedOperation):
            operation.step()
        else:
            for index in range(len(self._batch.lanes)):
                self._call_for_copy(index, number)

    def _call_for_copy(self, index: int, number: int) -> None:
        """Shows the copy's own Brian2 objects the state of its lane, and takes back the changes."""
        batch, lane = self._batch, self._batch.lanes[index]
        program, clocks = lane.program, lane.program.clocks
        operation = program.operations[number]
        for position, clock in enumerate(clocks.clocks):
            clock.variables["timestep"].set_value(batch[clocks.steps][position])
            clock.variables["t"].set_value(batch[clocks.times][position])
        program.network.t_ = float(operation.clock.variables["t"].get_value()[0])
        for variable in program.layout.variables:
            variable.set_value(batch.read(index, variable))
        with lane.surroundings.resumed():
            operation.run()
        if program.network._stopped or Network._globally_stopped:
            raise refuse("stop()", operation.name, "Every seed runs for the whole duration.")
        for variable, values in program.layout.structural.items():
            if not np.array_equal(variable.get_value(), values):
                name = f"{variable.owner.name}.{variable.name}"
                raise refuse(f"changing {name} during a run", operation.name)
        for variable, field in program.layout.variables.items():
            batch.write(field, index, variable.get_value())


@contextmanager
def _monitors_out_of_reach(program: Any) -> Iterator[None]:
    """A monitor's arrays are filled only at the end, so reading them earlier must not pass."""
    variables = [variable for buffer in program.buffers for variable in buffer.columns]
    variables += [variable.owner.variables["N"] for variable in variables]
    remedy = "Read the group's state or the monitor's `count`, or use another back end."
    for variable in variables:
        error = refuse("reading a monitor in a network_operation", variable.owner.name, remedy)
        variable.device.out_of_reach[id(variable)] = str(error)
    try:
        yield
    finally:
        for variable in variables:
            variable.device.out_of_reach.clear()
