"""The arena's pictures and files."""
