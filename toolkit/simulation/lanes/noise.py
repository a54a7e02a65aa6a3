"""Ties a script's noise to NumPy's global generator, as it is tied on Brian2's runtime.

Compiled code draws from a seed and a count of its draws. Between runs, both numbers are part of
the state of NumPy's generator. So whatever seeds, saves or restores that generator does the same
for the noise, and two short runs draw the same numbers as one long run.
"""

import ctypes
import hashlib
import struct

import numpy as np

from rewardspikes.foundation.errors import UnsupportedError
from rewardspikes.simulation.lanes.engine import Engine

_WORDS = 624
"""The Mersenne Twister yields this many words before it regenerates its state."""
_NUMBERS = struct.Struct("=QQQ")


class _Twister(ctypes.Structure):
    """NumPy's `mt19937_state`. `get_state` would take ten times as long as an operation's call."""

    _fields_ = (("words", ctypes.c_uint64 * (_WORDS // 2)), ("used", ctypes.c_int))


def _words_for(numbers: bytes) -> bytes:
    """Random words for the generator's state, ending with the numbers that seeded them."""
    return hashlib.shake_128(numbers).digest(4 * _WORDS - len(numbers)) + numbers


class Noise:
    """The noise of one run.

    During the run, operations draw from words that depend on the seed alone, wherever the run
    began. When they have used those up, or have seeded the generator, the noise gets a new seed.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine, self._generator = engine, np.random.get_bit_generator()
        if not isinstance(self._generator, np.random.MT19937):
            raise UnsupportedError(
                f"The lanes device does not support {type(self._generator).__name__} as NumPy's "
                "global generator. Remove the call of numpy.random.set_bit_generator()."
            )
        self._twister = _Twister.from_address(self._generator.ctypes.state_address)
        self._words = self._twister.words
        self._load()

    def follow_generator(self) -> None:
        """Reseeds the noise if Python code has reseeded NumPy's generator or used up its words."""
        if self._words[0] != self._first_word:
            self._load()

    def save(self) -> None:
        """Brings NumPy's generator to the point that the run has reached."""
        self.follow_generator()
        numbers = _NUMBERS.pack(self._seed, int(self._engine.noise_count), self._twister.used)
        self._write(_words_for(numbers), _WORDS)

    def _load(self) -> None:
        """Goes on from what `save` left, unless the generator has been used since."""
        words = bytes(self._words)
        numbers = words[-_NUMBERS.size :]
        self._seed, count, used = _NUMBERS.unpack(numbers)
        if self._twister.used != _WORDS or words != _words_for(numbers):
            high, low = self._generator.random_raw(2).tolist()
            self._seed, count, used = high << 32 | low, 0, 0
        self._engine.reseed(self._seed)
        self._engine.noise_count[...] = count
        self._write(hashlib.shake_128(str(self._seed).encode()).digest(4 * _WORDS), used)
        self._first_word = self._words[0]

    def _write(self, words: bytes, used: int) -> None:
        ctypes.memmove(self._words, words, len(words))
        self._twister.used = used
