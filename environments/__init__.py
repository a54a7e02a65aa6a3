"""Gymnasium tasks and their twins in Brian2 equations. Importing this registers the tasks."""

from ..foundation.aliases import keep_old_paths
from . import tasks as tasks

keep_old_paths()
