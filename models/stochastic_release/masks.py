"""Masks θ ~ Bernoulli(ρ), each stored as the 8-byte key from which it is generated."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from rewardspikes.definition.team import Team
from rewardspikes.models.stochastic_release import equations as eq
from rewardspikes.models.stochastic_release.kernel import Kernel

_LEVELS = 1 << 15
"""A synapse draws a whole number below this, so ρ is resolved to 3e-5."""
_PADDING = 32
"""The most synapses that the kernel takes at a time."""
_SYNAPSES_AT_ONCE = 1 << 21
_BLOCK, _MIN_SHARED_DRAWS = 256, 1 << 25  # synapses, and synapses times masks


@dataclass(frozen=True)
class Masks:
    size: int
    highest: np.ndarray
    """For each synapse, the highest draw at which it releases."""
    keys: np.ndarray
    kernel: Kernel
    team: Team | None = None
    """The processes that share the work of `weighted_sum`."""

    @classmethod
    def sample(cls, rho: np.ndarray, count: int, rng: np.random.Generator, kernel: Kernel) -> Self:
        highest = np.zeros(len(rho) + -len(rho) % _PADDING, np.int16)
        highest[: len(rho)] = np.rint(_LEVELS * rho) - 1
        return cls(len(rho), highest, rng.integers(2**32, size=(count, 2), dtype=np.uint32), kernel)

    @classmethod
    def likeliest(cls, rho: np.ndarray, count: int, kernel: Kernel) -> Self:
        """The mask that is evaluated, `count` times."""
        certain = eq.likeliest(rho).astype(float)
        return cls.sample(certain, count, np.random.default_rng(0), kernel)

    def __len__(self) -> int:
        return len(self.keys)

    def some(self, places: range) -> Self:
        return replace(self, keys=self.keys[places.start : places.stop])

    def chunks(self, count: int) -> Iterator[Self]:
        for first in range(0, len(self), count):
            yield replace(self, keys=self.keys[first : first + count])

    def small_chunks(self) -> Iterator[Self]:
        """The masks in chunks that take little memory when written out."""
        return self.chunks(max(1, _SYNAPSES_AT_ONCE // self.size))

    @property
    def arguments(self) -> tuple[Any, ...]:
        """What every function of the kernel takes first."""
        return self.highest, len(self.highest), self.keys, len(self)

    def written_out(self) -> np.ndarray:
        """θ as booleans, with one mask in each row."""
        if self.kernel:
            theta = np.empty((len(self), len(self.highest)), bool)
            self.kernel.draw_masks(*self.arguments, theta)
            return theta[:, : self.size]
        # Wellons's integer hash triple32, keyed at two points. Each half serves one synapse.
        x = np.arange(len(self.highest) // 2, dtype=np.uint32) + self.keys[:, :1]
        x = (x ^ x >> 17) * 0xED5AD4BB
        x = (x ^ x >> 11 ^ self.keys[:, 1:]) * 0xAC4C1B51
        x = (x ^ x >> 15) * 0x31848BAB
        draws = ((x ^ x >> 14) & 0x7FFF7FFF).view(np.int16)
        level = np.float32(1 / _LEVELS)
        rho = level * self.highest[: self.size] + level
        return np.asarray(eq.release(level * draws[:, : self.size], rho), bool)

    def weighted_sum(self, weights: np.ndarray) -> np.ndarray:
        """Σ_i w_i θ_i, with the weights rounded to a billionth of Σ|w|."""
        unit = np.abs(weights).sum() / 2**30 or 1.0
        whole = np.rint(weights / unit).astype(np.int32)
        if not self.team:
            return unit * self._sums(whole)
        work = partial(replace(self, team=None)._sums_of_blocks, whole)
        blocks = -(-len(self.highest) // _BLOCK)
        least = max(1, _MIN_SHARED_DRAWS // (_BLOCK * len(self)))
        return unit * np.concatenate(self.team.map(work, blocks, least))

    def _sums_of_blocks(self, whole: np.ndarray, context: Any, blocks: range) -> np.ndarray:
        first, last = _BLOCK * blocks.start, _BLOCK * blocks.stop
        keys = self.keys + np.array([first // 2, 0], np.uint32)  # the hash counts pairs from there
        size = min(last, self.size) - first
        return Masks(size, self.highest[first:last], keys, self.kernel)._sums(whole)

    def _sums(self, whole: np.ndarray) -> np.ndarray:
        if self.kernel:
            sums = np.empty(len(self.highest), np.int32)
            self.kernel.sum_masks(*self.arguments, whole, sums)
            return sums[: self.size]
        sums, first = np.zeros(self.size), 0
        for chunk in self.small_chunks():
            sums += whole[first : first + len(chunk)].astype(float) @ chunk.written_out()
            first += len(chunk)
        return sums
