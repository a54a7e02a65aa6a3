"""What the compiler is given for each Brian2 object, and how it refuses one."""

from dataclasses import dataclass
from typing import Any

from rewardspikes.foundation.errors import UnsupportedError


@dataclass(eq=False)
class AbstractCode:
    """The statements of one Brian2 code object, and what their names mean."""

    name: str
    template: str
    statements: tuple[list[Any], list[Any]]
    """Those run once per step, and those run for each unit."""
    variables: dict[str, Any]
    indices: Any
    options: dict[str, Any]
    unconditional: set[str]
    """Conditions, such as not_refractory, that do not hold back writes here."""


def refuse(
    feature: str, where: str, remedy: str = "Use another back end.", backend: str = "lanes"
) -> UnsupportedError:
    return UnsupportedError(
        f"The {backend} back end does not support {feature} (in {where}). {remedy}"
    )
