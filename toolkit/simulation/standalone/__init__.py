"""The `cpp` and `cuda` back ends: a network as a program of its own, made by Brian2."""

from rewardspikes.simulation.standalone.backend import run

__all__ = ["run"]
