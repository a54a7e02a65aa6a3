"""The field's standard networks, as ordinary Brian2 code. Each has a monitor called `spikes`.

CUBA and COBAHH are benchmarks 2 and 3 of Brette et al. (2007). The others follow Brunel and Hakim
(1999) at half the size, Izhikevich (2007), and Song, Miller and Abbott (2000).
"""

from collections.abc import Callable
from typing import Any

import brian2
from brian2 import (
    Clock,
    Hz,
    Network,
    NeuronGroup,
    PoissonGroup,
    SpikeMonitor,
    Synapses,
    linked_var,
    mV,
    second,
)

ms: Any = brian2.ms  # whose products Brian2's signatures do not foresee
_TRACES = """
dpre_trace/dt = -pre_trace/(20*ms) : 1 (event-driven)
dpost_trace/dt = -post_trace/(20*ms) : 1 (event-driven)
"""


def _balanced(cells: Any, excite: str, inhibit: str) -> Network:
    links = (
        Synapses(cells[:3200], cells, on_pre=excite),
        Synapses(cells[3200:], cells, on_pre=inhibit),
    )
    for link in links:
        link.connect(p=0.02)
    return Network(cells, links, SpikeMonitor(cells, name="spikes"))


def cuba() -> Network:
    model = """
    dv/dt = (ge + gi - (v + 49*mV))/(20*ms) : volt (unless refractory)
    dge/dt = -ge/(5*ms) : volt
    dgi/dt = -gi/(10*ms) : volt
    """
    cells = NeuronGroup(
        4000, model, threshold="v > -50*mV", reset="v = -60*mV", refractory=5 * ms, method="exact"
    )
    cells.v = "-60*mV + 10*mV*rand()"
    return _balanced(cells, "ge += 1.62*mV", "gi -= 9*mV")


def cobahh() -> Network:
    model = """
    dv/dt = (10*nS*(-60*mV - v) - ge*v + gi*(-80*mV - v) + sodium + potassium)/(200*pF) : volt
    sodium = 20*uS*m*m*m*h*(50*mV - v) : amp
    potassium = 6*uS*n*n*n*n*(-90*mV - v) : amp
    u = v/mV + 63 : 1
    dm/dt = (1.28/exprel((13 - u)/4)*(1 - m) - 1.4/exprel((u - 40)/5)*m)/ms : 1
    dn/dt = (0.16/exprel((15 - u)/5)*(1 - n) - 0.5*exp((10 - u)/40)*n)/ms : 1
    dh/dt = (0.128*exp((17 - u)/18)*(1 - h) - 4/(1 + exp((40 - u)/5))*h)/ms : 1
    dge/dt = -ge/(5*ms) : siemens
    dgi/dt = -gi/(10*ms) : siemens
    """
    cells = NeuronGroup(
        4000, model, threshold="v > -20*mV", refractory=3 * ms, method="exponential_euler"
    )
    cells.v, cells.ge, cells.gi = (
        "(5*randn() - 65)*mV",
        "(40 + 15*randn())*nS",
        "(200 + 120*randn())*nS",
    )
    return _balanced(cells, "ge += 6*nS", "gi += 67*nS")


def brunel_hakim() -> Network:
    model = "dv/dt = (25*mV - v + mV*sqrt(20*ms)*xi)/(20*ms) : volt"
    cells = NeuronGroup(
        2500, model, threshold="v > 20*mV", reset="v = 10*mV", refractory=2 * ms, method="euler"
    )
    cells.v = 10 * mV
    links = Synapses(cells, cells, on_pre="v -= 0.2*mV", delay=2 * ms)
    links.connect(p=0.2)
    return Network(cells, links, SpikeMonitor(cells, name="spikes"))


def dopamine_stdp() -> Network:
    clock = Clock(1 * ms)
    model = """
    dv/dt = (0.04*v**2 + 5*v + 140 - u + I)/ms : 1
    du/dt = a*(0.2*v - u)/ms : 1
    I = 13*(rand() - 0.5) : 1 (constant over dt)
    a : 1 (constant)
    d : 1 (constant)
    """
    cells = NeuronGroup(
        1000, model, threshold="v >= 30", reset="v = -65; u += d", method="euler", clock=clock
    )
    cells.v, cells.u = -65, -13
    cells.a, cells.d = "0.02 + 0.08*int(i >= 800)", "8 - 6*int(i >= 800)"
    rule = """
    dw/dt = c*dopamine/(10*ms) : 1 (clock-driven)
    dc/dt = -c/second : 1 (clock-driven)
    dopamine : 1 (linked)
    """
    plastic = Synapses(
        cells[:800],
        cells,
        rule + _TRACES,
        delay=1 * ms,
        method="euler",
        clock=clock,
        on_pre="w = clip(w, 0, 4); v += w; pre_trace += 0.1; c += post_trace",
        on_post="post_trace -= 0.15; c += pre_trace",
    )
    inhibition = Synapses(cells[800:], cells[:800], on_pre="v -= 1", delay=1 * ms, clock=clock)
    plastic.connect(p=0.1)
    inhibition.connect(p=0.125)
    plastic.w = 1
    pool = NeuronGroup(1, "dlevel/dt = (0.002 - level)/(200*ms) : 1", method="euler", clock=clock)
    pool.run_regularly("level += 0.05", dt=1 * second)
    plastic.dopamine = linked_var(pool, "level")
    return Network(cells, plastic, inhibition, pool, SpikeMonitor(cells, name="spikes"))


def stdp() -> Network:
    inputs = PoissonGroup(1000, 15 * Hz)
    model = """
    dv/dt = (-ge*v - 74*mV - v)/(10*ms) : volt
    dge/dt = -ge/(5*ms) : 1
    """
    cell = NeuronGroup(1, model, threshold="v > -54*mV", reset="v = -60*mV", method="euler")
    links = Synapses(
        inputs,
        cell,
        "w : 1" + _TRACES,
        on_pre="ge += w; pre_trace += 1e-4; w = clip(w + post_trace, 0, 0.01)",
        on_post="post_trace -= 1.05e-4; w = clip(w + pre_trace, 0, 0.01)",
    )
    links.connect()
    links.w = "0.01*rand()"
    return Network(inputs, cell, links, SpikeMonitor(cell, name="spikes"))


NETWORKS: dict[str, tuple[Callable[[], Network], float]] = {
    "CUBA": (cuba, 3),
    "COBAHH": (cobahh, 0.15),
    "Brunel and Hakim": (brunel_hakim, 0.5),
    "Dopamine STDP": (dopamine_stdp, 3),
    "STDP": (stdp, 5),
}
"""Each with the seconds to simulate, for which Brian2's standalone needs about half a second."""
