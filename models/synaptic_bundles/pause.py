"""The synapses in the pause between episodes, which takes no simulated time."""

import logging
import math
from functools import cache
from typing import Any

from brian2.utils.stringtools import word_substitute

from ...simulation.equations import equation_digest
from . import equations as eq
from .parameters import DT, BundleParameters

_CLOSED_FORMS = {"5db2cbd4": "PAUSE", "fd52f9c4": "SPORE_PAUSE"}
"""By the `equation_digest` of what they solve: the right-hand sides of eqs 4 and 6, and eq. 5."""
_NO_INPUT = {"R": "0", "y_pre": "0", "surprise_post": "0"}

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
    """The closed form, or Euler steps of the synapses' own equations if those were changed."""
    equations = sorted(synapses.equations.items())
    written = (f"{name} = {one.expr.code}" for name, one in equations if one.expr)
    if solution := _CLOSED_FORMS.get(equation_digest("\n".join([*written, eligibility]))):
        return getattr(eq, solution)
    if not p.pause:
        return ""
    _note_euler_steps()
    rates = dict(synapses.equations.get_substituted_expressions())
    count = min(math.ceil(p.pause / DT), max(10, math.ceil(10 * p.pause / p.tau_g)))
    h, noises = f"(pause/{count})", synapses.equations.stochastic_variables
    quiet = _NO_INPUT | {name: f"({name[1:]}_drawn/sqrt({h}))" for name in noises}
    step = [f"{name[1:]}_drawn = randn()" for name in sorted(noises)]
    step += [f"{name}_change = {h}*({word_substitute(str(r), quiet)})" for name, r in rates.items()]
    step += [f"{name} += resting*{name}_change" for name in rates]
    step.append(_FAST_STEPS.format(one_step=word_substitute(eligibility, quiet), h=h))
    return "\n".join(step * count)


@cache
def _note_euler_steps() -> None:
    logging.getLogger(__name__).warning(
        "The synapses' equations have been changed, and the closed form of the pause between "
        "episodes would not follow them. The pause takes Euler steps of the new ones."
    )
