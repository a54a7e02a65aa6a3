"""The lanes device: many copies of one Brian2 network, one in each SIMD lane.

`capture` keeps Brian2's abstract code, `compiler` turns it into C++, and `library` builds that.
An `Engine` loads state, advances it and stores it. `backend` and `driver` use one for `simulate`.
"""
