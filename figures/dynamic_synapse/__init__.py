"""The figures of the dynamic-synapse paper, and ours."""

from rewardspikes.figures.dynamic_synapse.extensions import (
    BIFURCATION,
    DIFFUSION,
    DRIFT,
    EXPLORATION,
    LEARNERS,
    TRANSMITTER,
)
from rewardspikes.figures.dynamic_synapse.paper import FIG4, FIG6, FIG8, FIG11, FIG14

__all__ = [
    "BIFURCATION",
    "DIFFUSION",
    "DRIFT",
    "EXPLORATION",
    "FIG4",
    "FIG6",
    "FIG8",
    "FIG11",
    "FIG14",
    "LEARNERS",
    "TRANSMITTER",
]
