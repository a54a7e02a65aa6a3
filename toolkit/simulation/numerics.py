"""A version number for the arithmetic of each back end. It is part of a stored run's key."""

NUMERICS = {"lanes": 2, "warps": 2, "cpp": 1, "cuda": 2, "cython": 1, "numpy": 2}
"""Raise a back end's number with any change that can move one of its results, such as another
random generator, order of operations or clock rule. Its stored runs then become stale.
`tests/simulation/test_numerics.py` holds the values that each version must give."""
