"""Notices state that has turned non-finite."""

from collections.abc import Callable
from typing import Any

import numpy as np
from brian2 import Network

from rewardspikes.simulation.networks import groups, own_variables

CHECK_EVERY = 256
"""Steps between two checks: rare enough to cost under 1% of a run."""


def watched_variables(network: Network, start: Callable[[Any], Any]) -> dict[str, Any]:
    """The floating-point state by "group.variable". `start` gives a variable's first values.

    A variable that starts at infinity, such as the time of a future event, is left out.
    """
    return {
        f"{group_name}.{name}": variable
        for group_name, group in groups(network).items()
        for name, variable in own_variables(group).items()
        if np.issubdtype(variable.dtype, np.floating)
        and not variable.constant
        and not np.isinf(start(variable)).any()
    }


def failure(watched: dict[str, Any], read: Callable[[Any], Any], seconds: float) -> str:
    """What has diverged by the given time, or the empty string."""
    names = [name for name, variable in watched.items() if not np.isfinite(read(variable)).all()]
    return f"{', '.join(names)} turned non-finite by t = {seconds:.9g} s" if names else ""
