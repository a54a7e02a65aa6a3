"""The standard networks in ANNarchy, in ms and mV. Each returns the cells to be recorded."""

from importlib import import_module
from typing import Any

ann: Any = import_module("ANNarchy")
_TRACES = ["20*dx/dt = -x : event-driven", "20*dy/dt = -y : event-driven"]


def _balanced(network: Any, cells: Any, excite: float, inhibit: float) -> Any:
    network.connect(cells[:3200], cells, "exc").fixed_probability(0.02, excite)
    network.connect(cells[3200:], cells, "inh").fixed_probability(0.02, inhibit)
    return cells


def cuba(network: Any) -> Any:
    model = ["20*dv/dt = g_exc - g_inh - (v + 49)", "5*dg_exc/dt = -g_exc", "10*dg_inh/dt = -g_inh"]
    cell = ann.Neuron(equations=model, spike="v > -50", reset="v = -60", refractory=5.0)
    cells = network.create(4000, cell)
    cells.v = ann.Uniform(-60, -50)
    return _balanced(network, cells, 1.62, 9.0)


def cobahh(network: Any) -> Any:
    currents = "10*(-60 - v) - g_exc*v + g_inh*(-80 - v) + sodium*(50 - v) + potassium*(-90 - v)"
    model = [
        "before = v",
        "u = v + 63",
        "am = 0.32*(13 - u)/(exp((13 - u)/4.0) - 1)",
        "bm = 0.28*(u - 40)/(exp((u - 40)/5.0) - 1)",
        "an = 0.032*(15 - u)/(exp((15 - u)/5.0) - 1)",
        "bn = 0.5*exp((10 - u)/40.0)",
        "ah = 0.128*exp((17 - u)/18.0)",
        "bh = 4/(1 + exp((40 - u)/5.0))",
        "sodium = 20000*m*m*m*h",
        "potassium = 6000*n*n*n*n",
        *(f"d{x}/dt = a{x}*(1 - {x}) - b{x}*{x} : exponential" for x in "mnh"),
        f"200*dv/dt = {currents} : exponential",
        "5*dg_exc/dt = -g_exc : exponential",
        "10*dg_inh/dt = -g_inh : exponential",
    ]
    cells = network.create(4000, ann.Neuron(equations=model, spike="(v > -20) and (before <= -20)"))
    cells.v, cells.g_exc, cells.g_inh = ann.Normal(-65, 5), ann.Normal(40, 15), ann.Normal(200, 120)
    return _balanced(network, cells, 6.0, 67.0)


def brunel_hakim(network: Any) -> Any:
    model = ["v += dt*(25 - v)/20.0 + sqrt(dt/20.0)*Normal(0.0, 1.0) - g_inh : init=10.0"]
    cells = network.create(2500, ann.Neuron(equations=model, spike="v > 20", reset="v = 10"))
    network.connect(cells, cells, "inh").fixed_probability(0.2, 0.2, delays=2.0)
    return cells


def dopamine_stdp(network: Any) -> Any:
    model = [
        "I = Uniform(-6.5, 6.5) + g_exc - g_inh",
        "dv/dt = 0.04*v*v + 5*v + 140 - u + I : init=-65.0",
        "du/dt = a*(0.2*v - u) : init=-13.0",
    ]
    own = {"a": ann.Parameter(0.02, "local"), "d": ann.Parameter(8.0, "local")}
    cell = ann.Neuron(parameters=own, equations=model, spike="v >= 30", reset="v = -65; u += d")
    cells = network.create(1000, cell)
    cells[800:].a, cells[800:].d = 0.1, 2.0
    rule = ann.Synapse(
        parameters={"dopamine": 0.012},  # the mean level
        equations=["10*dw/dt = c*dopamine", "1000*dc/dt = -c", *_TRACES],
        pre_spike="w = clip(w, 0.0, 4.0); g_target += w; x += 0.1; c += y",
        post_spike="y -= 0.15; c += x",
    )
    network.connect(cells[:800], cells, "exc", rule).fixed_probability(0.1, 1.0)
    network.connect(cells[800:], cells[:800], "inh").fixed_probability(0.125, 1.0)
    return cells


def stdp(network: Any) -> Any:
    inputs = network.create(ann.PoissonPopulation(1000, rates=15.0))
    model = ["10*dv/dt = -g_exc*v - 74 - v", "5*dg_exc/dt = -g_exc"]
    cell = network.create(1, ann.Neuron(equations=model, spike="v > -54", reset="v = -60"))
    rule = ann.Synapse(
        equations=_TRACES,
        pre_spike="g_target += w; x += 0.0001; w = clip(w + y, 0.0, 0.01)",
        post_spike="y -= 0.000105; w = clip(w + x, 0.0, 0.01)",
    )
    network.connect(inputs, cell, "exc", rule).all_to_all(ann.Uniform(0.0, 0.01))
    return cell
