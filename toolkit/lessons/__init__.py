"""Jupyter lessons that call the real models."""
