"""Numbers in, pictures out: one style, and one module for each paper."""

from ..foundation.aliases import keep_old_paths

keep_old_paths()
