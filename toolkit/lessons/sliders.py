"""Sliders that redraw a figure."""

import base64
import html
import inspect
import io
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets
import matplotlib.pyplot as plt
from IPython.display import Image, display

from rewardspikes.foundation.errors import UserError


@dataclass(frozen=True)
class Slider:
    label: str
    values: Sequence[Any] | Mapping[str, Any]
    """A mapping gives each value a word of its own."""

    @property
    def options(self) -> list[tuple[str, Any]]:
        if isinstance(self.values, Mapping):
            return list(self.values.items())
        return [(str(value), value) for value in self.values]


class Sliders:
    """Unlike `interact`, it keeps the old picture until the new one is ready, and in the file.

    The picture is shown twice. Only a widget can be redrawn after the page has been reloaded, and
    only a plain output is saved with the notebook. While the widget lives, it hides the other.
    """

    def __init__(self, draw: Callable[..., None], options: Mapping[str, Slider]) -> None:
        self._draw, self.status = draw, widgets.HTML()
        defaults = inspect.signature(draw).parameters
        self.controls = {
            name: widgets.SelectionSlider(
                options=slider.options,
                value=defaults[name].default,
                description=slider.label,
                continuous_update=False,
                style={"description_width": "17em"},
                layout={"width": "36em", "max_width": "98%"},
            )
            for name, slider in options.items()
        }
        self.picture, self._name = self._picture(), f"saved-{uuid.uuid4().hex}"
        self._live = widgets.Image(
            value=self.picture.data, layout={"max_width": "100%", "align_self": "flex-start"}
        )
        self._report("Move a slider to simulate again.")
        display(widgets.VBox([*self.controls.values(), self.status, self._live]))
        self._output: Any = display(self._saved(), raw=True, display_id=True)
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

    def _saved(self) -> dict[str, str]:
        # A control's own `label` stays empty if it starts at its first value.
        controls: Any = self.controls.values()
        settings = "; ".join(f"{c.description}: {c.options[c.index][0]}" for c in controls)
        png = base64.b64encode(self._live.value).decode()
        return {
            "image/png": png,
            "text/html": f'<div class="{self._name}"><p><i>{html.escape(settings)}. Run the '
            "notebook up to this cell to get the sliders.</i></p>"
            f'<img src="data:image/png;base64,{png}" alt="The figure at these settings"></div>',
        }

    def _report(self, text: str) -> None:
        self.status.value = f"<style>.{self._name} {{display: none}}</style>{text}"

    def _redraw(self, change: Any) -> None:
        started = time.monotonic()
        self._report("Simulating…")
        try:
            self.picture = self._picture()
        except Exception as error:  # JupyterLab would hide it in its log
            kind = "" if isinstance(error, UserError) else f"{type(error).__name__}: "
            self._report(f"<b>Not redrawn.</b> {html.escape(kind + str(error))}")
            return
        self._live.value = self.picture.data
        if self._output:  # outside a notebook there is none
            self._output.update(self._saved(), raw=True)
        self._report(f"Redrawn in {time.monotonic() - started:.1f} s")


def sliders(**options: Slider | Sequence[Any]) -> Callable[[Callable[..., None]], Sliders]:
    """Decorates a function that draws one figure. Each slider starts at its argument's default.

    Bare values get the argument's name as their label.
    """
    labelled = {
        name: given if isinstance(given, Slider) else Slider(name.replace("_", " "), given)
        for name, given in options.items()
    }
    return lambda draw: Sliders(draw, labelled)
