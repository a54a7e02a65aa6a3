"""The lanes device: many copies of one Brian2 network, one in each SIMD lane.

capture -> program (updates, events and monitors, each made of blocks) -> library -> driver.
"""
