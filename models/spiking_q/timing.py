"""The rates and delays that go with a counter's width (Table 2)."""

from dataclasses import dataclass
from typing import Any

from brian2 import Hz, ms

STEP = 20 * ms
"""The network's time for one step of the task."""

_TABLE_2 = {  # bits: f_S (Hz), tau_d (ms), f_R (Hz), f_P (Hz)
    2: (10_000, 2, 505, 2200),
    3: (10_000, 5, 205, 1700),
    4: (20_000, 8, 127, 2050),
    5: (40_000, 10, 105, 3250),
}
PUBLISHED_BITS = tuple(_TABLE_2)


@dataclass(frozen=True)
class Timing:
    """Rates and a delay such that a window of `tau_d` holds one spike for each level of Q or
    reward."""

    bits: int
    f_S: Any
    tau_d: Any
    f_R: Any
    """The rate for a reward of 1."""
    f_P: Any
    """The rate for a penalty of 2^bits."""

    @property
    def dt(self) -> Any:
        """One tick, in which the active state neuron fires once."""
        return 1 / self.f_S

    @property
    def window(self) -> int:
        """The number of ticks in `tau_d`."""
        return round(float(self.tau_d * self.f_S))

    @property
    def tau_etw(self) -> Any:
        """As in Table 2, a trace dies 1 ms before the next window."""
        return STEP - self.tau_d - 1 * ms

    @property
    def w_A(self) -> int:
        """What a state spike adds to an action neuron, for each level of Q.

        161 to a threshold of 160 per tick gives the paper's 201 to 1610 Hz at 3 bits. Beyond
        5 bits that excess would add up to a whole spike, so it halves with each bit.
        """
        return 160 * 2 ** max(self.bits - 5, 0) + 1

    @property
    def theta_A(self) -> int:
        return (self.w_A - 1) * self.window

    def namespace(self) -> dict[str, Any]:
        names = "f_S", "f_R", "f_P", "tau_etw", "w_A", "theta_A"
        return {name: 1.0 * getattr(self, name) for name in names}


def timing(bits: int) -> Timing:
    """The timing for a width. Unpublished widths take the nearest delay and the 5-bit margins."""
    if bits in _TABLE_2:
        f_S, tau_d, f_R, f_P = _TABLE_2[bits]
    else:
        f_S, tau_d, *_ = _TABLE_2[min(_TABLE_2, key=lambda published: abs(published - bits))]
        f_S *= 2 ** max(bits - 5, 0)
        f_R, f_P = 1050 / tau_d, (2**bits + 0.5) * 1000 / tau_d
    return Timing(bits, f_S * Hz, tau_d * ms, f_R * Hz, f_P * Hz)
