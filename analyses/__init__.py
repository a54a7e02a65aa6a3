"""Results in, numbers out: statistics, measures, and each paper's claims."""

from ..foundation.aliases import keep_old_paths

keep_old_paths()
