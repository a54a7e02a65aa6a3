"""All that a lesson imports besides the models."""

from brian2 import BrianLogger

from rewardspikes.lessons.animation import before_and_after
from rewardspikes.lessons.checking import check
from rewardspikes.lessons.computer import check_computer
from rewardspikes.lessons.pictures import panels, plot_seeds
from rewardspikes.lessons.sliders import Slider, sliders

# Lesson 1's neuron is meant to outpace its task, of which Brian2 would warn in red.
BrianLogger.suppress_name("synapses_dt_mismatch")

__all__ = [
    "Slider",
    "before_and_after",
    "check",
    "check_computer",
    "panels",
    "plot_seeds",
    "sliders",
]
