"""Moved."""

from rewardspikes.analyses.statistics import *  # noqa: F403
