"""Numbers in, pictures out: one style, and one module for each paper."""
