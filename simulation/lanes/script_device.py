"""The device behind `set_device("lanes")`. Between runs all state is in Brian2's own objects."""

from typing import Any

import numpy as np
from brian2 import Clock, check_units, second
from brian2.codegen.runtime.numpy_rt import NumpyCodeObject
from brian2.core.namespace import get_local_namespace
from brian2.core.preferences import prefs

from ...foundation.errors import UnsupportedError, UserError
from ..brian_internals import collect_clocks
from .capture import LanesDevice
from .compiler.abstract_code import refuse
from .script_run import Reporter, ScriptRun

_OWN_FRAMES = 3
"""Between the caller of `run` and `network_run`: Brian2's two wrappers, and the method itself."""


class NotOnLanesError(UnsupportedError, NotImplementedError):
    """A refusal of the type that Brian2 expects from a device."""


class ScriptDevice(LanesDevice):
    runs_scripts = True

    def __init__(self) -> None:
        super().__init__()
        self._noise: tuple[int, Any] | None = None
        """The seed of the last run's noise, and where a run must begin to go on with that seed."""

    def refusal(self, error: UnsupportedError) -> Exception:
        return NotOnLanesError(str(error).replace("back end", "device"))

    def code_object_class(self, codeobj_class: Any = None, fallback_pref: str = "") -> Any:
        """What is not part of a step, such as `connect`, is done in NumPy and needs no build."""
        return codeobj_class or NumpyCodeObject

    def seed(self, seed: int | None = None) -> None:
        super().seed(seed)
        self._noise = None
        if self.running:
            self.running[0].reseed(_drawn_seed())

    def get_random_state(self) -> dict[str, Any]:
        return super().get_random_state() | {"lanes_noise": self._noise}

    def set_random_state(self, state: dict[str, Any]) -> None:
        super().set_random_state(state)
        self._noise = state.get("lanes_noise")

    def reinit(self) -> None:
        self._noise = None

    @check_units(duration=second, report_period=second)
    def network_run(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, network: Any, duration: Any, report: Any = None, report_period: Any = 10 * second,
        namespace: Any = None, profile: bool | None = None, level: int = 0,
    ) -> None:  # fmt: skip
        if namespace is None:
            namespace = get_local_namespace(level=level + _OWN_FRAMES)
        if duration < 0:
            raise ValueError(f"run() needs a duration of zero or more, not {duration}.")
        profile = self.build_options.get("profile", False) if profile is None else profile
        reporter = Reporter(report, float(report_period), network.t, duration)
        try:
            self._run(network, reporter, namespace, bool(profile))
        except UnsupportedError as error:
            raise self.refusal(error) from None

    def _run(self, network: Any, reporter: Reporter, namespace: Any, profile: bool) -> None:
        if self.operation:
            raise refuse("run() during a run", self.operation)
        for item in network.sorted_objects:
            if item.clock.variables["t"].device is not self:
                raise UserError(
                    f"{item.name!r} or its clock was made under another device. "
                    'Call set_device("lanes") before you make any Brian2 object.'
                )
        for clock in collect_clocks(network):
            clock.set_interval(network.t, network.t + reporter.duration)
        network.before_run(namespace)
        if not network.objects:
            return
        single = prefs["core.default_float_dtype"] == np.float32
        run = ScriptRun(self, network, "single" if single else "double", profile)
        # Noise follows from the seed and the step, so a step that comes again needs another seed.
        seed, end = self._noise or (0, None)
        if run.program.random_keys and end != _position(network):
            seed = _drawn_seed()
        self._noise = kept = seed, None
        run.to_the_end(seed, reporter)
        if run.program.random_keys and self._noise is kept:
            self._noise = seed, _position(network)
        network.after_run()


def _drawn_seed() -> int:
    return int(np.random.randint(2**63, dtype=np.int64))


def _position(network: Any) -> tuple[Any, ...]:
    """Equal only if a run would go on with the very next step of every clock."""
    clocks = dict.fromkeys(item.clock for item in network.sorted_objects)
    steps = [(clock.id, clock.dt_ if isinstance(clock, Clock) else None) for clock in clocks]
    return network.id, network.t_, steps
