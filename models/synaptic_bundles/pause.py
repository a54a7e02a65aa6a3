"""The synapses in the pause between episodes, which takes no simulated time."""

import logging
import math
from collections.abc import Iterator
from functools import cache
from typing import Any

from brian2 import get_unit
from brian2.utils.stringtools import get_identifiers, word_substitute

from rewardspikes.models.synaptic_bundles import equations as eq
from rewardspikes.models.synaptic_bundles.parameters import DT, BundleParameters
from rewardspikes.simulation.equations import equation_digest

_CLOSED_FORMS = {"5db2cbd4": "PAUSE", "fd52f9c4": "SPORE_PAUSE"}
"""By the `equation_digest` of what they solve: the right-hand sides of eqs 4 and 6, and eq. 5."""
_NO_INPUT = {"R": "0", "y_pre": "0", "surprise_post": "0"}

# Exponential Euler, which is stable however fast a variable decays. `decay` is the step times the
# slope of the variable's rate. Each variable uses the others' means over the step.
_DECAY = """
{x}_change = {h}*({rate})
{x}_divisor = {x}_change + {unit}*int({x}_change == 0*{unit})
{x}_decay = clip(({h}*({rate_after}) - {x}_change)/{x}_divisor, -inf, 0)
{x}_midway = {x} + {x}_change*(exprel({x}_decay - 1e-3) - 1)/({x}_decay - 1e-3)
"""
_ADVANCE = "{x} += resting*{h}*({rate})*exprel({x}_decay)"

# Many fast steps at once: as a power where one step shrinks the trace, and else as a multiple.
_FAST_STEPS = """
elig_before = 1*elig
{one_step}
elig_ratio = elig/(elig_before + int(elig_before == 0))
elig_shrinks = int(elig_ratio > 0 and elig_ratio <= 1)
elig_power = elig_shrinks*elig_before*(clip(elig_ratio, 0, 1)**({h}/dt_fast) - 1)
elig = elig_before + resting*(elig_power + (1 - elig_shrinks)*(elig - elig_before)*{h}/dt_fast)
"""


def pause_code(p: BundleParameters, synapses: Any, eligibility: str) -> str:
    """The closed form, or steps of the synapses' own equations if those were changed."""
    equations = sorted(synapses.equations.items())
    written = (f"{name} = {one.expr.code}" for name, one in equations if one.expr)
    if solution := _CLOSED_FORMS.get(equation_digest("\n".join([*written, eligibility]))):
        return getattr(eq, solution)
    if not p.pause:
        return ""
    _note_steps()
    count = min(math.ceil(p.pause / DT), max(10, math.ceil(10 * p.pause / p.tau_g)))
    h = f"(pause/{count})"
    rates = "\n".join(_step_of_rates(synapses.equations, h))
    traces = _FAST_STEPS.format(one_step=word_substitute(eligibility, _NO_INPUT), h=h)
    weight = eq.WEIGHT if "w" in get_identifiers(rates) else ""
    return f"{rates}\n{traces}{weight}" * count


def _step_of_rates(equations: Any, h: str) -> Iterator[str]:
    noises = {name: f"{name[1:]}_drawn" for name in sorted(equations.stochastic_variables)}
    yield from (f"{drawn} = randn()" for drawn in noises.values())
    inputs = _NO_INPUT | {name: f"({drawn}/sqrt({h}))" for name, drawn in noises.items()}
    rates = {x: word_substitute(str(r), inputs) for x, r in equations.get_substituted_expressions()}
    for x, rate in rates.items():
        unit = "1" if equations[x].dim.is_dimensionless else f"({get_unit(equations[x].dim)!r})"
        after = word_substitute(rate, {x: f"({x} + {x}_change)"})
        yield _DECAY.format(x=x, h=h, rate=rate, rate_after=after, unit=unit)
    for x, rate in rates.items():
        means = {other: f"{other}_midway" for other in rates if other != x}
        spread = f"sqrt(exprel(2*{x}_decay))/exprel({x}_decay)"  # as in Ornstein and Uhlenbeck
        scaled = {drawn: f"({drawn}*{spread})" for drawn in noises.values()}
        yield _ADVANCE.format(x=x, h=h, rate=word_substitute(rate, means | scaled))


@cache
def _note_steps() -> None:
    logging.getLogger(__name__).warning(
        "The synapses' equations have been changed, and the closed form of the pause between "
        "episodes would not follow them. The pause integrates the new ones in steps."
    )
