"""Circuit diagrams as SVG. Each has a small description, which is checked against its network."""

from rewardspikes.figures.circuits.lookup import circuit_svg

__all__ = ["circuit_svg"]
