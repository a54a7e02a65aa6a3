"""One call of `run` in a script: from Brian2's objects into the engine, and back."""

import sys
import time
from functools import partial
from typing import Any

from brian2 import second
from brian2.core.network import TextReport

from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.backends import Precision, batch_size
from rewardspikes.simulation.brian_internals import (
    note_run,
    set_run_flags,
    time_allowed,
    was_stopped,
)
from rewardspikes.simulation.lanes.batch import Lane
from rewardspikes.simulation.lanes.capture import LanesDevice
from rewardspikes.simulation.lanes.compiler.program import Options, compile_network
from rewardspikes.simulation.lanes.engine import Due, Engine, Stop
from rewardspikes.simulation.lanes.noise import Noise

_SECONDS_PER_CALL = 0.05
"""The longest time for which Ctrl+C or a progress report has to wait."""


class Reporter:
    """Calls what `run` was given as `report`, with the arguments that Brian2 gives it."""

    def __init__(self, report: Any, period: float, start: Any, duration: Any) -> None:
        streams = {"text": sys.stdout, "stdout": sys.stdout, "stderr": sys.stderr}
        advice = f"Give as `report` one of {', '.join(streams)}, or a function, not {report!r}."
        if isinstance(report, str):
            if report not in streams:
                raise ValueError(advice)
            report = TextReport(streams[report])
        elif not (report is None or callable(report)):
            raise TypeError(advice)
        self._report, self._period, self._due = report, period, 0.0
        self.start, self.duration = start, duration

    def share(self, now: float) -> float:
        return (now - float(self.start)) / float(self.duration) if self.duration > 0 else 1.0

    def is_due(self, elapsed: float) -> bool:
        return self._report is not None and elapsed > self._due

    def __call__(self, elapsed: float, share: float) -> None:
        if self._report is not None:
            self._report(elapsed * second, share, self.start, self.duration)
            self._due = elapsed + self._period


class ScriptRun:
    def __init__(
        self, device: LanesDevice, network: Any, precision: Precision, profile: bool
    ) -> None:
        lanes = batch_size("lanes", precision)
        options = Options(precision, lanes, for_script=True, profile=profile)
        self.program = compile_network(network, options)
        self._device, self._network, self._profile = device, network, profile
        self.noise: Noise | None = None

    def to_the_end(self, report: Reporter) -> None:
        network, engine = self._network, Engine([Lane(self.program, 0, {})])
        exchange, began = engine.exchange(0), time.monotonic()
        report(0.0, 0.0)
        if self.program.random_keys:
            self.noise = Noise(engine)
        set_run_flags(running=True, stopped=False)
        try:
            finished = self._advance(engine, report, began)
        finally:  # after an error too, so that what was recorded can be looked at
            set_run_flags(running=False, stopped=was_stopped(network))
            if not engine.is_halfway:  # or else an operation failed, and its changes stay
                exchange.store()
            exchange.store_monitors()
            engine.store_queues(0)
            if self.noise:
                self.noise.save()
        if finished:
            network.t_ = float(report.start + report.duration)
        elapsed, share = time.monotonic() - began, report.share(network.t_)
        spent = [(name, seconds * second) for name, seconds in engine.seconds_spent().items()]
        note_run(network, self._device, elapsed, share, spent if self._profile else None)
        report(elapsed, share)

    def _advance(self, engine: Engine, report: Reporter, began: float) -> bool:
        """Returns whether the run reached its end."""
        device, network, exchange = self._device, self._network, engine.exchange(0)
        operations = [(item.run, item.name) for item in self.program.operations]
        ticks, allowed, checked, stopping = 16, time_allowed(device), began, False
        while True:
            # As in Brian2, stop() lets the present step finish.
            stop = engine.advance(1 if stopping else ticks)
            if isinstance(stop, Due):
                exchange.store()
                device.call(*operations[stop.operation], engine, 0)
                if self.noise:
                    self.noise.follow_generator()
            now = time.monotonic()
            if isinstance(stop, Stop) or now - checked > _SECONDS_PER_CALL:
                for _, what in engine.strays():
                    raise UserError(f"An index ran out of range: {what}.")
                if stop is Stop.FINISHED:
                    return True
                if stop is Stop.PAUSED and now - checked < _SECONDS_PER_CALL / 2:
                    ticks = min(2 * ticks, 1 << 20)
                exchange.store_monitors()  # otherwise the recordings would be in memory three times
                if report.is_due(now - began):
                    exchange.store()
                    call = partial(report, now - began, report.share(network.t_))
                    device.call(call, "report", engine, 0)
                checked = now
            stopping = was_stopped(network) or now - began > allowed
            if stopping and not engine.is_halfway:
                return False
