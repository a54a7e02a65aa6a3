"""The standard networks from NEST's own models. Each returns the cells to be recorded.

Its dopamine synapse is another rule, which moves weights only at spikes, so that one is left out.
"""

from importlib import import_module
from typing import Any

nest: Any = import_module("nest")


def _connect(sources: Any, targets: Any, chance: float, weight: float, delay: float = 0.1) -> None:
    rule = {"rule": "pairwise_bernoulli", "p": chance}
    nest.Connect(sources, targets, rule, {"weight": weight, "delay": delay})


def _balanced(cells: Any, excite: float, inhibit: float) -> Any:
    _connect(cells[:3200], cells, 0.02, excite)
    _connect(cells[3200:], cells, 0.02, -inhibit)
    return cells


def cuba() -> Any:
    values = {"C_m": 20.0, "tau_m": 20.0, "E_L": -49.0, "V_th": -50.0, "V_reset": -60.0}  # 1 nS
    values |= {"t_ref": 5.0, "tau_syn_ex": 5.0, "tau_syn_in": 10.0}
    cells = nest.Create("iaf_psc_exp", 4000, values)
    cells.V_m = nest.random.uniform(-60, -50)
    return _balanced(cells, 1.62, 9.0)


def cobahh() -> Any:
    """Its defaults are the benchmark's, but its integrator is adaptive."""
    cells = nest.Create("hh_cond_exp_traub", 4000)
    cells.V_m = nest.random.normal(-65, 5)
    return _balanced(cells, 6.0, 67.0)


def brunel_hakim() -> Any:
    values = {"C_m": 20.0, "tau_m": 20.0, "E_L": 25.0, "V_th": 20.0, "V_reset": 10.0, "V_m": 10.0}
    cells = nest.Create("iaf_psc_delta", 2500, values | {"t_ref": 0.1})
    nest.Connect(nest.Create("noise_generator", 1, {"std": (20 / 0.1) ** 0.5, "dt": 0.1}), cells)
    _connect(cells, cells, 0.2, -0.2, delay=2.0)
    return cells


def stdp() -> Any:
    inputs = nest.Create("parrot_neuron", 1000)
    nest.Connect(nest.Create("poisson_generator", 1, {"rate": 15.0}), inputs)
    values = {"C_m": 100.0, "g_L": 10.0, "E_L": -74.0, "V_th": -54.0, "V_reset": -60.0}
    cell = nest.Create("iaf_cond_exp", 1, values | {"t_ref": 0.0, "tau_syn_ex": 5.0})
    rule = {"synapse_model": "stdp_synapse", "lambda": 0.01, "alpha": 1.05, "Wmax": 0.1}
    rule |= {"mu_plus": 0.0, "mu_minus": 0.0, "delay": 0.1}
    nest.Connect(inputs, cell, syn_spec=rule | {"weight": nest.random.uniform(0, 0.1)})
    return cell
