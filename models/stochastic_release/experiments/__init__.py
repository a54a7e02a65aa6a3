"""The protocols: what is run, for how long, and what is measured."""
