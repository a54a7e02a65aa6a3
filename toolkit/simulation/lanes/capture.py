"""Lets Brian2 build a network, and keeps the abstract code that it would have compiled."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from brian2 import Network, second
from brian2.codegen.generators.base import CodeGenerator
from brian2.codegen.runtime.numpy_rt import NumpyCodeObject
from brian2.core.preferences import prefs
from brian2.devices.device import RuntimeDevice

from rewardspikes.foundation.errors import UnsupportedError
from rewardspikes.simulation.brian_internals import collect_clocks, exact_clocks
from rewardspikes.simulation.lanes.compiler.abstract_code import AbstractCode, refuse
from rewardspikes.simulation.lanes.cpp_functions import through_cpp
from rewardspikes.simulation.lanes.engine import Engine

PREFERENCES = {"codegen.target": "numpy"}
STEP_TEMPLATES = (
    "stateupdate threshold reset summed_variable synapses synapses_push_spikes spikegenerator "
    "spikemonitor statemonitor ratemonitor"
).split()
_ROUNDING = 1e-9
"""In seconds. An EventClock would skip an event that rounding has put just before the start."""


class _Checker(CodeGenerator):
    """Brian2's code generator, with all its checks and warnings, but without a target language."""

    def translate_one_statement_sequence(self, statements: Any, scalar: bool = False) -> Any:
        self.arrays_helper(statements)
        return statements


@dataclass(eq=False)
class _CodeObject(AbstractCode):
    """Stands in for Brian2's code object, and keeps the abstract code."""

    owner: Any
    device: "LanesDevice"
    for_numpy: Callable[[], Any]
    """Makes the code object that Brian2 would have made."""

    def before_run(self) -> None:
        # The queue is not used, but Brian2 checks a pathway while it prepares that.
        # Negative delays, which it cannot hold, are refused by the compiler.
        pushes = self.template == "synapses_push_spikes"
        if pushes and (self.owner.variables["delay"].get_value() >= 0).all():
            self.owner.initialise_queue()

    def after_run(self) -> None:
        # As in Brian2, or else a threshold that is switched off would leave its last spikes.
        if self.template == "threshold" and self.device.runs_scripts:
            self.options["eventspace_variable"].get_value()[-1] = 0

    def __call__(self) -> None:
        if self.device.operation:
            what = (
                f"running the code of {self.owner.name} by hand, as record_single_timestep() does"
            )
            raise refuse(what, self.device.operation)
        if not self.device.runs_scripts:
            raise UnsupportedError("The build function ran the network. Return it without run().")
        self.for_numpy()()


class LanesDevice(RuntimeDevice):
    """Connects and initialises as the numpy target does, but generates no code for the steps."""

    runs_scripts = False

    def __init__(self) -> None:
        super().__init__()
        self.operation = ""
        """The name of the network operation that is being called."""
        self.touch: Callable[[Any], None] | None = None
        """During a run: a callback that is given each variable before Python accesses it."""
        self.running: tuple[Engine, int] | None = None
        """The engine and the copy whose operation is being called."""

    def call(self, code: Callable[[], None], name: str, engine: Engine, index: int) -> None:
        """Runs Python code on a copy whose state has been stored, and loads what it changes."""
        exchange = engine.exchange(index)
        self.operation, self.touch, self.running = name, exchange.touch, (engine, index)
        try:
            code()
        finally:
            self.operation, self.touch, self.running = "", None, None
        exchange.load(name)

    def code_object(  # pyright: ignore[reportIncompatibleMethodOverride]
        self,
        owner: Any,
        name: str,
        abstract_code: Any,
        variables: Any,
        template_name: str,
        variable_indices: Any,
        **options: Any,
    ) -> Any:
        if template_name not in STEP_TEMPLATES:
            variables = {key: through_cpp(key, one, owner) for key, one in variables.items()}
        brian2s = partial(
            super().code_object,
            owner,
            name,
            abstract_code,
            variables,
            template_name,
            variable_indices,
            **options,
        )
        if template_name not in STEP_TEMPLATES:
            return brian2s()
        if "GSL" in getattr(options.get("codeobj_class"), "__name__", ""):
            raise refuse("the GSL integrators", owner.name)
        template = getattr(NumpyCodeObject.templater, template_name)
        checker = _Checker(
            variables,
            variable_indices,
            owner,
            template.iterate_all,
            NumpyCodeObject,
            name,
            template_name,
            options.get("override_conditional_write"),
            template.allows_scalar_write,
        )
        once, each, _ = checker.translate(abstract_code, prefs["core.default_float_dtype"])
        return _CodeObject(
            name=name,
            template=template_name,
            statements=(once[None], each[None]),
            variables=dict(variables),
            indices=variable_indices,
            options=options.get("template_kwds") or {},
            unconditional=checker.override_conditional_write,
            owner=owner,
            device=self,
            for_numpy=brian2s,
        )

    def get_value(self, var: Any, access_data: bool = True) -> Any:
        if self.touch:
            self.touch(var)
        return super().get_value(var, access_data)

    def set_value(self, var: Any, value: Any) -> None:
        self.get_value(var, access_data=False)[:] = value

    def fill_with_array(self, var: Any, arr: Any) -> None:
        self.set_value(var, arr)

    def resize(self, var: Any, new_size: Any) -> None:
        self.get_value(var, access_data=False).resize(new_size)

    def resize_along_first(self, var: Any, new_size: Any) -> None:
        self.get_value(var, access_data=False).resize_along_first(new_size)

    def network_run(self, network: Any, *arguments: Any, level: int = 0, **options: Any) -> None:
        if self.operation:
            raise refuse("run() during a run", self.operation)
        original(Network.run)(network, *arguments, level=level + 1, **options)

    def network_store(self, network: Any, *arguments: Any, **options: Any) -> None:
        if self.running:
            engine, index = self.running
            engine.store_queues(index)
        original(Network.store)(network, *arguments, **options)

    def network_restore(self, network: Any, *arguments: Any, **options: Any) -> None:
        if self.operation:
            remedy = "Use get_states() and set_states(), which leave the time as it is."
            raise refuse("restore() during a run", self.operation, remedy)
        original(Network.restore)(network, *arguments, **options)


def original(method: Any) -> Any:
    """The method as it is where no device overrides it."""
    return method.original_function


def prepare(network: Any, start: float, seconds: float, namespace: dict[str, Any]) -> None:
    """Does what Network.run does before its first step."""
    begin = start and start - _ROUNDING
    with exact_clocks(network):
        for clock in collect_clocks(network):
            clock.set_interval(begin * second, (begin + seconds) * second)
    network.before_run(namespace)
