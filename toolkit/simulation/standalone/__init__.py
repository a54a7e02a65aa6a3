"""The `cpp` and `cuda` back ends: a network as a program of its own, made by Brian2."""
