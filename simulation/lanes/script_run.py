"""One call of `run` in a script: from Brian2's objects into the engine, and back."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from brian2 import second
from brian2.core.network import TextReport

from ...foundation.errors import UserError
from ..backends import Precision, batch_size
from ..brian_internals import note_run, set_run_flags, time_allowed, was_stopped
from .batch import Lane
from .capture import LanesDevice
from .compiler.program import Options, compile_network
from .engine import Due, Engine, Stop
from .noise import generator_state, load_noise, save_noise

_SECONDS_PER_CALL = 0.05
"""So long does Ctrl+C or a report have to wait."""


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
        self._engine = Engine([Lane(self.program, 0, {})])
        self._seed, self._generator = 0, (b"", 0)

    def _load_noise(self) -> None:
        """Operations then draw from a state that does not depend on where the run began."""
        self._seed, self._engine.noise_count[...] = load_noise()
        self._engine.reseed(self._seed)
        self._generator = save_noise(self._seed, 0)

    def _follow_generator(self) -> None:
        """Takes a new seed if Python has drawn from NumPy's generator, or has seeded it."""
        if self.program.random_keys and generator_state() != self._generator:
            self._load_noise()

    def save_noise(self) -> None:
        """Brings NumPy's generator to the point that the run has reached."""
        if self.program.random_keys:
            self._follow_generator()
            save_noise(self._seed, int(self._engine.noise_count))

    def _call(self, code: Callable[[], None], name: str) -> None:
        self._engine.exchange(0).store()
        self._device.call(code, name, self._engine, 0)
        self._follow_generator()

    def to_the_end(self, report: Reporter) -> None:
        network, engine = self._network, self._engine
        exchange, began = engine.exchange(0), time.monotonic()
        report(0.0, 0.0)
        self._follow_generator()
        set_run_flags(running=True, stopped=False)
        try:
            finished = self._advance(engine, report, began)
        finally:  # after an error too, so that what was recorded can be looked at
            set_run_flags(running=False, stopped=was_stopped(network))
            if not engine.is_halfway:  # or else an operation failed, and its changes stay
                exchange.store()
            exchange.store_monitors()
            engine.store_queues(0)
            self.save_noise()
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
                self._call(*operations[stop.operation])
            now = time.monotonic()
            if isinstance(stop, Stop) or now - checked > _SECONDS_PER_CALL:
                for _, what in engine.strays():
                    raise UserError(f"An index ran out of range: {what}.")
                if stop is Stop.FINISHED:
                    return True
                if stop is Stop.PAUSED and now - checked < _SECONDS_PER_CALL / 2:
                    ticks = min(2 * ticks, 1 << 20)
                exchange.store_monitors()  # or else the recordings would be in memory thrice
                if report.is_due(now - began):
                    self._call(partial(report, now - began, report.share(network.t_)), "report")
                checked = now
            stopping = was_stopped(network) or now - began > allowed
            if stopping and not engine.is_halfway:
                return False
