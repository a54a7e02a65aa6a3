"""The figures of the dynamic-synapse paper, and ours."""

from .extensions import BIFURCATION, DIFFUSION, DRIFT, EXPLORATION, LEARNERS, TRANSMITTER
from .paper import FIG4, FIG6, FIG8, FIG11, FIG14

__all__ = [
    "BIFURCATION", "DIFFUSION", "DRIFT", "EXPLORATION", "FIG4", "FIG6", "FIG8", "FIG11", "FIG14",
    "LEARNERS", "TRANSMITTER",
]  # fmt: skip
