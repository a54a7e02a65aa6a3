"""Ties a script's noise to NumPy's global generator, as it is tied on Brian2's runtime.

Compiled code draws from a seed and a count of its draws. Between runs, both numbers are part of
the state of NumPy's generator. So whatever seeds, saves or restores that generator does the same
for the noise, and two short runs draw the same numbers as one long run.
"""

import hashlib
import struct
from typing import Any

import numpy as np

from ...foundation.errors import UnsupportedError

_WORDS = 624
"""The length of the Mersenne Twister's state."""
_NUMBERS = struct.Struct("=QQ")


def generator_state() -> tuple[bytes, int]:
    """The words of NumPy's generator, and how many of them it has used."""
    state: Any = np.random.get_bit_generator().state
    if state["bit_generator"] != "MT19937":
        raise UnsupportedError(
            f"The lanes device does not support {state['bit_generator']} as NumPy's global "
            "generator. Remove the call of numpy.random.set_bit_generator()."
        )
    return state["state"]["key"].tobytes(), state["state"]["pos"]


def _state_for(seed: int, count: int) -> tuple[bytes, int]:
    numbers = _NUMBERS.pack(seed, count)
    return hashlib.shake_128(numbers).digest(4 * _WORDS - len(numbers)) + numbers, _WORDS


def save_noise(seed: int, count: int) -> tuple[bytes, int]:
    """Puts the two numbers into NumPy's generator, and returns its new state."""
    words, used = state = _state_for(seed, count)
    np.random.set_state(("MT19937", np.frombuffer(words, np.uint32).tolist(), used))
    return state


def load_noise() -> tuple[int, int]:
    """The saved seed and count, or a new seed if NumPy's generator has been used since."""
    state = generator_state()
    seed, count = _NUMBERS.unpack(state[0][-_NUMBERS.size :])
    if state == _state_for(seed, count):
        return seed, count
    return int(np.random.randint(2**63, dtype=np.int64)), 0
