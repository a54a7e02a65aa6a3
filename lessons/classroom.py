"""All that a lesson imports besides the models."""

from .checking import check
from .pictures import before_and_after, panels, plot_seeds
from .sliders import sliders

__all__ = ["before_and_after", "check", "panels", "plot_seeds", "sliders"]
