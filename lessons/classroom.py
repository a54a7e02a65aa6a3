"""All that a lesson imports besides the models."""

from .animation import before_and_after
from .checking import check
from .computer import check_computer
from .pictures import panels, plot_seeds
from .sliders import Slider, sliders

__all__ = [
    "Slider", "before_and_after", "check", "check_computer", "panels", "plot_seeds", "sliders",
]  # fmt: skip
