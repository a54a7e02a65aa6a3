"""Runs the models' experiments, over the result store and on all cores."""

from rewardspikes.foundation.exports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
