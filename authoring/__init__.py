"""All that a paper in another package needs, in one import."""
