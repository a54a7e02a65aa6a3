"""Sliders that redraw a figure."""

import html
import inspect
import io
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
from IPython.display import Image, display

from ..foundation.errors import UserError


class Sliders:
    """Unlike `interact`, it keeps the old picture until the new one is ready, and in the file."""

    def __init__(self, draw: Callable[..., None], options: Mapping[str, Sequence[Any]]) -> None:
        self._draw, self.status = draw, widgets.HTML()
        defaults = inspect.signature(draw).parameters
        self.controls = {
            name: widgets.SelectionSlider(
                # Pairs, or a value that is text would be taken for its own label.
                options=[(str(value), value) for value in values], value=defaults[name].default,
                description=name, continuous_update=False, style={"description_width": "9em"},
                layout={"width": "25em"},
            )
            for name, values in options.items()
        }  # fmt: skip
        self.picture = self._picture()
        row = widgets.Layout(flex_flow="row wrap")
        display(widgets.Box([*self.controls.values(), self.status], layout=row))
        self._output: Any = display(self.picture, display_id=True)
        for control in self.controls.values():
            control.observe(self._redraw, "value")

    def _picture(self) -> Image:
        others, content = set(plt.get_fignums()), io.BytesIO()
        try:
            self._draw(**{name: control.value for name, control in self.controls.items()})
            plt.gcf().savefig(content, format="png", dpi=100)
        finally:
            for number in set(plt.get_fignums()) - others:
                plt.close(number)
        return Image(content.getvalue())

    def _redraw(self, change: Any) -> None:
        self.status.value, started = "Simulating…", time.monotonic()
        try:
            self.picture = self._picture()
        except Exception as error:  # JupyterLab would hide it in its log
            kind = "" if isinstance(error, UserError) else f"{type(error).__name__}: "
            self.status.value = f"<b>Not redrawn.</b> {html.escape(kind + str(error))}"
            return
        if self._output:  # outside a notebook there is none
            self._output.update(self.picture)
        self.status.value = f"Redrawn in {time.monotonic() - started:.1f} s"


def sliders(**options: Sequence[Any]) -> Callable[[Callable[..., None]], Sliders]:
    """Decorates a function that draws one figure. Each slider starts at its argument's default."""
    return lambda draw: Sliders(draw, options)
