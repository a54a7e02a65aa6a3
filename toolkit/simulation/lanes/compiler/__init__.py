"""Brian2's abstract code in, C++ out. Nothing here compiles, loads or runs.

Each module imports only those after it: program; updates, events, pathways and monitors; screening;
block; calls, conditions and expressions; context; access, clocks, buffers and stages; indexing;
values; layout; abstract_code.
"""
