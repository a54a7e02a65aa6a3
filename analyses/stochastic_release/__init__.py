"""Measures and claims of the stochastic-release paper."""
