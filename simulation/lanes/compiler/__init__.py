"""Brian2's abstract code in, C++ out. Nothing here compiles, loads or runs.

Each module imports only those after it: program; updates, events and monitors; block; calls and
expressions; context; clocks, buffers, stages, indexing and values; layout; abstract_code.
"""
