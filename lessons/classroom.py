"""All that a lesson imports besides the models."""

from brian2 import BrianLogger

from .animation import before_and_after
from .checking import check
from .computer import check_computer
from .pictures import panels, plot_seeds
from .sliders import Slider, sliders

# Lesson 1's neuron is meant to outpace its task, of which Brian2 would warn in red.
BrianLogger.suppress_name("synapses_dt_mismatch")

__all__ = [
    "Slider", "before_and_after", "check", "check_computer", "panels", "plot_seeds", "sliders",
]  # fmt: skip
