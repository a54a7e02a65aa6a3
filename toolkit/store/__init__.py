"""The result store, and what names a run in it."""
