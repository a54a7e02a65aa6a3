"""Figs 3 to 9 and Tables 1 and 2 of the stochastic-release paper, and two of our own."""

from rewardspikes.figures.stochastic_release.classification import FIG6, FIG7, FIG8, FIG9, TABLE2
from rewardspikes.figures.stochastic_release.control import FIG3, FIG4, FIG5, TABLE1
from rewardspikes.figures.stochastic_release.population import POPULATION, SCALING

__all__ = [
    "FIG3",
    "FIG4",
    "FIG5",
    "FIG6",
    "FIG7",
    "FIG8",
    "FIG9",
    "POPULATION",
    "SCALING",
    "TABLE1",
    "TABLE2",
]
