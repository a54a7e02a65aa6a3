"""Networks whose results depend on the order of units, or on exact arithmetic."""

import numpy as np
from brian2 import (
    Network,
    NeuronGroup,
    SpikeGeneratorGroup,
    SpikeMonitor,
    Synapses,
    TimedArray,
    linked_var,
    ms,
)

# Each runs in a pathway of its own. `x`, `n` and `held` belong to the targets.
ON_PRE = (
    "x_post /= 1.01",
    "x_post += 1; seen = x_post",
    "x_post = 0.5*x_post + i; x_post += 3",
    "held_post = 7 + i",
    "n_post = (3*n_post + i) % 1009; n_pre += 1",
    "x_post += 0.001*x_pre",
)
CROWD = 1100  # more than the threads of one block


def races():
    """Many units read and write the same elements."""
    crowd = NeuronGroup(
        CROWD,
        """ticks : 1 (shared)
           following = ticks + 1 : 1 (shared)
           drawn : 1 (shared)
           phase : 1 (shared)
           own : 1
           neighbour : 1 (linked)
           tally : 1 (linked)""",
        threshold="(i + t_in_timesteps) % 7 == 0",
        reset="own += rand(); tally = 0.99*tally + own",
        name="crowd",
    )
    cells = NeuronGroup(
        70,
        "x : 1\nn : integer\ndheld/dt = -held/ms : 1 (unless refractory)\ntotal : 1\nlast : 1",
        threshold="(i + t_in_timesteps) % 5 == 0",
        refractory=0.3 * ms,
        method="euler",
        name="cells",
    )
    crowd.neighbour = linked_var(crowd, "own", index=np.roll(np.arange(CROWD), 1))
    crowd.tally = linked_var(cells, "total", index=np.arange(CROWD) % 3)
    crowd.own = "0.5*neighbour + i"
    cells.x[40:] = "1 + rand()"
    crowd.run_regularly("ticks = following; drawn = rand(); own = 0.5*(own + neighbour) + drawn")
    crowd.run_regularly("phase = sin(t/ms); own += phase", name="same_for_all")
    objects = [crowd, cells, SpikeMonitor(crowd, "own", record=False, name="fired")]
    for k, code in enumerate(ON_PRE):
        link = Synapses(cells, cells, "seen : 1", on_pre=code, name=f"link{k}")
        link.connect("(i + 2*j) % 3 > 0")
        link.delay = "((i + j) % 4)*0.1*ms" if k % 2 else 0.2 * ms
        objects.append(link)
    cue = SpikeGeneratorGroup(3, [0, 1, 2], [0.17, 0.14, 0.11] * ms, period=1 * ms, name="cue")
    cued = Synapses(cue, cells, on_pre="n_post = 2*n_post + i", name="cued")
    cued.connect()
    steady = Synapses(crowd, cells, name="steady")
    steady.connect(j="i % 70")
    steady.x_post = "x_post + 0.001*i"
    steady.run_regularly("last_post = own_pre; total_post += 0.001")
    return Network(*objects, cue, cued, steady, SpikeMonitor(cue, name="cues"))


races.final = (
    *"crowd.ticks crowd.drawn crowd.own link1.seen".split(),
    *(f"cells.{name}" for name in ("x", "n", "held", "total", "last")),
)


def arithmetic():
    """Whole numbers stay whole, time stays double, and an object may have no synapses."""
    ramp = TimedArray(np.arange(30_000.0), dt=1 * ms, name="ramp")
    names = "big rest quotient cube clipped step wrong_steps wrong_rows none".split()
    cells = NeuronGroup(
        40,
        "\n".join([*(f"{name} : integer" for name in names), "rate : 1 (shared)"]),
        dtype=dict.fromkeys(names, np.int64),
        namespace={"ramp": ramp},
        dt=1 * ms,
        name="cells",
    )
    cells.big = 2**30 + 1 + np.arange(40)
    cells.run_regularly(
        """rest = (big*big) % 10 + (-big) % 7
           quotient = (-big*big) // 3
           cube = int((i + 1)**3) + int(3**(i % 15))
           clipped = clip(big*big, 0, inf)
           none = poisson(rate)
           wrong_steps += int(timestep(t, dt) != step)
           wrong_rows += int(ramp(t) != step)
           step += 1"""
    )
    model = "dw/dt = -w/ms + xi/sqrt(ms) : 1 (clock-driven)\nruns : integer (shared)"
    empty = Synapses(cells, cells, model, method="euler", dt=1000 * ms, name="empty")
    empty.connect(p=0.0)
    empty.w = "rand()"
    empty.run_regularly("runs += 1")
    return Network(cells, empty)


arithmetic.final = (
    *(f"cells.{k}" for k in "rest quotient cube clipped wrong_steps wrong_rows none".split()),
    "empty.runs",
)
