"""Gymnasium tasks and their twins in Brian2 equations. Importing this registers the tasks."""

from rewardspikes.environments import tasks as tasks
