"""One package for each paper: parameters, equations, network and experiments."""

from ..foundation.aliases import keep_old_paths

keep_old_paths()
