"""The local variables of a function as it returns, which Brian2's `run` would see from inside."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SPARE_TOOLS = (3, 4)
"""The numbers in `sys.monitoring` that Python reserves for no debugger or profiler."""


@contextmanager
def last_locals(function: Any) -> Iterator[dict[str, Any]]:
    """A dict that gets the locals of `function` when it returns. No other function slows down."""
    monitoring, names = sys.monitoring, {}
    tool = next((tool for tool in _SPARE_TOOLS if monitoring.get_tool(tool) is None), None)
    if tool is None:
        yield names
        return

    def keep(*_: Any) -> None:
        names.clear()
        names.update(sys._getframe(1).f_locals)

    monitoring.use_tool_id(tool, "rewardspikes")
    try:
        monitoring.register_callback(tool, monitoring.events.PY_RETURN, keep)
        monitoring.set_local_events(tool, function.__code__, monitoring.events.PY_RETURN)
        yield names
    finally:
        monitoring.set_local_events(tool, function.__code__, 0)
        monitoring.register_callback(tool, monitoring.events.PY_RETURN, None)
        monitoring.free_tool_id(tool)
