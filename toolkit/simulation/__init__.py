"""Runs any Brian2 network, for many seeds, on one of several back ends."""

from rewardspikes.foundation.exports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
