"""Network operations, for which the step loop returns to Python."""

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from rewardspikes.simulation.brian_internals import was_stopped
from rewardspikes.simulation.isolation import reseeded
from rewardspikes.simulation.lanes.compiler.abstract_code import refuse
from rewardspikes.simulation.lanes.copies import BuiltCopy
from rewardspikes.simulation.lanes.engine import Engine
from rewardspikes.simulation.operations import BatchedOperation


class Callbacks:
    def __init__(self, engine: Engine, lanes: Sequence[BuiltCopy]) -> None:
        self._engine, self._lanes, self._program = engine, lanes, engine.program
        self.batched = [o for o in self._program.operations if isinstance(o, BatchedOperation)]
        """The batched operations of the first copy, which serve all copies."""
        self._device: Any = lanes[0].brian_globals.device
        self._in_lanes = _held_in_lanes(self._program) if self.batched else {}

    @contextmanager
    def started(self) -> Iterator[None]:
        with ExitStack() as stack:
            for operation in self.batched:
                stack.callback(operation.finish)
                operation.failures.clear()  # a build that is reused has served other copies
                arrays = {name: self._engine.view(v) for name, v in operation.shared.items()}
                operation.start([lane.seed for lane in self._lanes], arrays)
            yield

    def call(self, number: int, ended: Container[int]) -> None:
        operation = self._program.operations[number]
        if isinstance(operation, BatchedOperation):
            self._device.touch = self._refuse_stale
            try:
                operation.step()
            finally:
                self._device.touch = None
            return
        for index, lane in enumerate(self._lanes):
            if index not in ended:
                own = lane.program.operations[number]
                self._engine.exchange(index).store()
                self._run(index, own.run, own.name)

    def end(self, index: int, seconds: float) -> None:
        """Leaves a copy's Brian2 objects as `Network.run` would."""
        network = self._lanes[index].program.network
        self._engine.exchange(index).store()
        self._engine.exchange(index).store_monitors()
        network.t_ = seconds
        self._run(index, network.after_run, "after_run")

    def _run(self, index: int, code: Callable[[], None], name: str) -> None:
        lane = self._lanes[index]
        with lane.brian_globals.resumed():
            lane.brian_globals.device.call(code, name, self._engine, index)
            if reseeded() and lane.program.random_keys:
                remedy = "Draw from a numpy.random.Generator of your own, or use another back end."
                raise refuse("seed() during a run that has noise", name, remedy)
        if was_stopped(lane.program.network):
            raise refuse("stop()", name, "Every seed runs for the whole duration.")

    def _refuse_stale(self, variable: Any) -> None:
        if name := self._in_lanes.get(id(variable)):
            remedy = "Use the arrays that `start` was given, or a plain network_operation."
            raise refuse(f"using {name} through its Brian2 object", "a BatchedOperation", remedy)


def _held_in_lanes(program: Any) -> dict[int, str]:
    """By id, the names of the variables whose Brian2 arrays do not follow the run."""
    variables = [*program.layout.variables, *program.event_spaces]
    for buffer in program.buffers:
        variables += [*buffer.columns, buffer.monitor.variables["N"]]
    variables += [c.variables[name] for c in program.clocks.clocks for name in ("t", "timestep")]
    return {id(variable): f"{variable.owner.name}.{variable.name}" for variable in variables}
