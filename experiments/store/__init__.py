"""The result store, and what names a run in it."""

from ...foundation.aliases import old_names

__getattr__ = old_names(__name__)
