"""The packed form: a cell's incoming mask, and each step's spikes, as four 64-bit words."""

from typing import Any

import numpy as np
from brian2 import Function

from .parameters import NEURONS

BITS = 64
WORDS = NEURONS // BITS

_CPP = """
static inline int64_t released(int64_t mask, int64_t fired) {
    return __builtin_popcountll(mask & fired);
}
"""
_LANES = """
INLINE integer released(integer mask, integer fired) { return count_bits(mask & fired); }
"""
_CUDA = """
__device__ static inline int64_t released(int64_t mask, int64_t fired) {
    return __popcll(mask & fired);
}
"""
_CYTHON = """
cdef extern from *:
    int __builtin_popcountll(unsigned long long) nogil
cdef inline int released(long long mask, long long fired) noexcept:
    return __builtin_popcountll(mask & fired)
"""


def _released(mask: Any, fired: Any) -> Any:
    # Unsigned, since NumPy counts the bits of a negative number's magnitude.
    return np.bitwise_count(np.asarray(mask & fired).astype(np.uint64)).astype(np.int64)


def released_function() -> Function:
    """For equations: how many of the neurons that fired have a synapse that releases."""
    function = Function(
        _released, arg_units=[1, 1], return_unit=1, arg_types=["integer", "integer"],
        return_type="integer",
    )  # fmt: skip
    function.implementations.add_implementation("cpp", _CPP, name="released")
    function.implementations.add_implementation("lanes", _LANES, name="released")
    function.implementations.add_implementation("cuda", _CUDA, name="released")
    function.implementations.add_implementation("cython", _CYTHON, name="released")
    return function


def pack(theta: np.ndarray) -> np.ndarray:
    """θ by target and source, as words by their number and target."""
    return np.packbits(theta, axis=1, bitorder="little").view("<i8").T


def bit_of_each_neuron() -> np.ndarray:
    return (np.uint64(1) << (np.arange(NEURONS, dtype=np.uint64) % BITS)).view(np.int64)
