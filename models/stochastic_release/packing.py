"""The packed form: a cell's incoming mask, and each step's spikes, as four 64-bit words."""

import logging
from typing import Any

import numpy as np
from brian2 import Function, NeuronGroup, Synapses, linked_var

from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.parameters import NEURONS
from rewardspikes.simulation.equations import equation_digest

BITS = 64
WORDS = NEURONS // BITS
VARIABLES = "".join(
    f"mask{k} : integer (constant)\nfired{k} : integer (linked)\n" for k in range(WORDS)
)
DTYPES = {f"mask{k}": np.int64 for k in range(WORDS)}

_ON_PRE = {"recurrent": "5ee4c2ee", "readout": "86139f43"}
"""The `equation_digest` of what the plain synapses must do for the packed form to equal them."""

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
        _released,
        arg_units=[1, 1],
        return_unit=1,
        arg_types=["integer", "integer"],
        return_type="integer",
    )
    function.implementations.add_implementation("cpp", _CPP, name="released")
    function.implementations.add_implementation("lanes", _LANES, name="released")
    function.implementations.add_implementation("cuda", _CUDA, name="released")
    function.implementations.add_implementation("cython", _CYTHON, name="released")
    return function


def pack(theta: np.ndarray) -> np.ndarray:
    """θ by target and source, as words by their number and target."""
    return np.packbits(np.ascontiguousarray(theta), axis=1, bitorder="little").view("<i8").T


def bit_of_each_neuron() -> np.ndarray:
    return (np.uint64(1) << (np.arange(NEURONS, dtype=np.uint64) % BITS)).view(np.int64)


def follows_equations(neurons: Any, *plain_synapses: Any) -> bool:
    """Whether the packed form would do what these objects do. If not, a note is logged."""
    changed = [
        f"{synapses.name} synapses"
        for synapses in plain_synapses
        if equation_digest(synapses.pre.code) != _ON_PRE[synapses.name]
        or synapses.summed_updaters
        or any(one.expr for one in synapses.equations.values())
    ]
    halves = np.array_equal(neurons.polarity[:], np.repeat([1, -1], NEURONS // 2))
    if not (halves and neurons.variables["polarity"].constant):
        changed.append("polarities")
    if changed:
        logging.getLogger(__name__).warning(
            "The %s have been changed, and the packed form would not follow them. "
            "This run uses plain Synapses, which are slower.",
            " and ".join(changed),
        )
    return not changed


def packed_synapses(neurons: Any, outputs: Any) -> list[Any]:
    """Each spike sets a bit in a word `fired`, which every cell compares with its own mask."""
    common: dict[str, Any] = {"clock": neurons.clock, "namespace": {}}
    words = NeuronGroup(WORDS, "fired : integer", dtype={"fired": np.int64}, name="words", **common)
    words.run_regularly("fired = 0", name="words_clear")
    bits: Any = Synapses(
        neurons,
        words,
        "bit : integer (constant)",
        on_pre="fired_post += bit",
        dtype={"bit": np.int64},
        name="bits",
        **common,
    )
    bits.connect(i=np.arange(NEURONS), j=np.arange(NEURONS) // BITS)
    bits.variables["bit"].set_value(bit_of_each_neuron())
    for cells, code in ((neurons, eq.PACKED_RECURRENT), (outputs, eq.PACKED_READOUT)):
        for k in range(WORDS):
            setattr(cells, f"fired{k}", linked_var(words, "fired", index=np.full(len(cells), k)))
        cells.run_regularly(code, name=f"{cells.name}_arrivals")
    return [words, bits]
