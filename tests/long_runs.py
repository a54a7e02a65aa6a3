"""A run so long that one rounding error in the time is far above 1e-14 s."""

import numpy as np
from brian2 import Network, NeuronGroup, second
from brian2.core.clocks import EventClock

from rewardspikes.simulation import simulate

DT, STEPS = 33.3, 3000  # about a day of model time


def three_clocks():
    """Both slow operations are scheduled before the fast one, in every step that they share."""
    names = "steps", "slow", "events", "late"
    cell = NeuronGroup(1, "\n".join(f"{n} : integer" for n in names), dt=DT * second, name="cell")
    cell.run_regularly("steps += 1", when="end")
    cell.run_regularly("slow += 1; late += int(steps % 7 != 0)", dt=233.1 * second, when="start")
    times = np.round(np.arange(0, STEPS, 11) * DT, 1) * second
    cell.run_regularly(
        "events += 1; late += int(steps % 11 != 0)", clock=EventClock(times), when="start"
    )
    return Network(cell)


def check_clocks(backend):
    final = [f"cell.{name}" for name in ("steps", "slow", "events", "late")]
    # An end within a ten-thousandth of a step counts as that step.
    result = simulate(three_clocks, (STEPS + 1e-6) * DT * second, backend=backend, final=final)
    assert [result[name.replace(".", "_")].item() for name in final] == [STEPS, 429, 273, 0]
