"""The arena's tasks, learners and runs. The name `arena` belongs to the function."""

CLAIMS = ()
"""It is no paper, and makes none."""
