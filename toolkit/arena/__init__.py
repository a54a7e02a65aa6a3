"""The arena's tasks, learners and runs."""

CLAIMS = ()
"""The arena is no paper, so it makes no claims."""
