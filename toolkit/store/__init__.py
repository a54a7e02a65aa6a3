"""The result store, and the keys of the runs in it."""
