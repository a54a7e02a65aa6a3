"""The lanes device: many copies of one Brian2 network, one in each SIMD lane.

capture -> program (steps, block, expressions, indexing, layout) -> library -> driver.
"""
