"""Asks questions of an experiment over many settings."""
