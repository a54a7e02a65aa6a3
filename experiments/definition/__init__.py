"""What a model, an experiment and its parameters are."""

from ...foundation.aliases import old_names

__getattr__ = old_names(__name__)
