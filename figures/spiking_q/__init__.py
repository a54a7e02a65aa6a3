"""Figs 1B, 2B, 2C, 4 and 5 and Tables 3 and 4 of the spiking Q-learning paper, and one of ours."""

from rewardspikes.figures.spiking_q.learning import FIG5A, FIG5B, START_ANGLE
from rewardspikes.figures.spiking_q.variance import TABLE3, TABLE4
from rewardspikes.figures.spiking_q.waveforms import FIG1B, FIG2B, FIG2C, FIG4

__all__ = ["FIG1B", "FIG2B", "FIG2C", "FIG4", "FIG5A", "FIG5B", "START_ANGLE", "TABLE3", "TABLE4"]
