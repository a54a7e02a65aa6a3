"""Lets Brian2 build a network, and keeps the abstract code that it would have compiled."""

from dataclasses import dataclass
from typing import Any

from brian2 import second
from brian2.codegen.translation import make_statements
from brian2.core.preferences import prefs
from brian2.devices.device import RuntimeDevice

from ...foundation.errors import UnsupportedError

PREFERENCES = {"codegen.target": "numpy"}
STEP_TEMPLATES = (
    "stateupdate threshold reset summed_variable synapses synapses_push_spikes spikegenerator "
    "spikemonitor statemonitor ratemonitor"
).split()


@dataclass(eq=False)
class AbstractCode:
    """Stands in for a Brian2 code object."""

    name: str
    template: str
    statements: tuple[list[Any], list[Any]]
    """Those run once per step, and those run for each unit."""
    variables: dict[str, Any]
    indices: Any
    options: dict[str, Any]
    unconditional: set[str]
    """Conditions, such as not_refractory, that do not hold back writes here."""

    def before_run(self) -> None:
        pass

    def __call__(self) -> None:
        raise UnsupportedError("The build function ran the network. Return it without run().")


class LanesDevice(RuntimeDevice):
    """Connects and initialises as the numpy target does, but generates no code for the steps."""

    def __init__(self) -> None:
        super().__init__()
        self.out_of_reach: dict[int, str] = {}
        """By id, the variables that Python cannot read just now, each with the reason."""

    def code_object(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, owner: Any, name: str, abstract_code: Any, variables: Any, template_name: str,
        variable_indices: Any, **options: Any,
    ) -> Any:  # fmt: skip
        if template_name not in STEP_TEMPLATES:
            return super().code_object(
                owner, name, abstract_code, variables, template_name, variable_indices, **options
            )
        dtype = prefs["core.default_float_dtype"]
        return AbstractCode(
            name=name,
            template=template_name,
            statements=make_statements(abstract_code[None], variables, dtype),
            variables=dict(variables),
            indices=variable_indices,
            options=options.get("template_kwds") or {},
            unconditional=set(options.get("override_conditional_write") or ()),
        )

    def get_value(self, var: Any, access_data: bool = True) -> Any:
        if id(var) in self.out_of_reach:
            raise UnsupportedError(self.out_of_reach[id(var)])
        return super().get_value(var, access_data)


def prepare(network: Any, seconds: float, namespace: dict[str, Any]) -> None:
    """Does what Network.run does before its first step."""
    network._clocks = {item.clock for item in network.sorted_objects}
    for clock in network._clocks:
        clock.set_interval(0 * second, seconds * second)
    network.before_run(namespace)


def refuse(feature: str, where: str, remedy: str = "Use another back end.") -> UnsupportedError:
    return UnsupportedError(f"The lanes back end does not support {feature} (in {where}). {remedy}")
