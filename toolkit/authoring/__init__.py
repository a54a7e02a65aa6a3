"""All that a paper in another package needs, in one import. See docs/adding-a-paper.md."""

from rewardspikes.foundation.exports import lazy_exports

__getattr__, __dir__, __all__ = lazy_exports(__name__, __file__)
