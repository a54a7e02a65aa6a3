"""The oscillator and the player on their tasks, with the centres and damping of a stored run."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Hz, Network, SpikeMonitor, StateMonitor

from ..analyses.dynamics import poincare_section
from ..environments import oscillator, puck_world
from ..models.dynamic_synapse import cpg, puckworld
from ..models.dynamic_synapse.tree import start_values
from ..models.dynamic_synapse.wiring import in_puck_world, wiring_for
from ..simulation.recordings import Recording
from .scenes import Curves, Panel, Scene, Spikes, Video

_FROZEN = {"k_w": 0 * Hz, "k_b": 0 * Hz}
_MOST_CURVES = 24


def _restore(
    network: Any, start: dict[str, np.ndarray], data: xr.Dataset | None, shown: int
) -> None:
    """Strengths resume from their last sample or, without traces, a swing from their centres."""
    if data is not None:
        centres = data["final_w_c"].values
        swings = data["last_swing"].values * (-1) ** np.arange(len(centres))
        w = data["w"].values[:, -1] if "w" in data else centres + swings
        start = start | {"w": w, "w_c": centres, "b": 1000 * data["final_b"].values}
        start |= {"c": np.full_like(w, 1 - w.mean())} if "c" in start else {}
    tree = network["tree"]
    tree.set_states(start)
    network.add(StateMonitor(tree, "w", range(min(len(tree), shown)), name="strengths"))


def _oscillator(p: cpg.CpgParameters, seed: int, data: xr.Dataset | None) -> Scene:
    def frozen() -> Network:
        network = cpg.build(replace(p, env=oscillator.ENV_ID, **_FROZEN), draw=False)
        _restore(network, start_values(p, p.n_synapses, np.random.default_rng(seed)), data, 2)
        return network

    def panels(recording: Recording) -> list[Panel]:
        return [
            Curves.of(recording, "strengths", "w", "The two strengths w"),
            Curves.of(recording, "output", "value", "Output x"),
        ]

    def outcome(recording: Recording) -> str:
        times, x = recording["output_time"], recording["output_value"][0]
        period = cpg.periods(poincare_section(times, x, x).times, 0, times[-1]).mean()
        return f"period {period:.2f} s, target {float(p.target_period):g} s"

    return Scene(frozen, p.duration, panels, outcome=outcome)


def _game(p: puckworld.PuckParameters) -> str:
    return p.env or puck_world.ENV_ID


def _player(p: puckworld.PuckParameters, seed: int, data: xr.Dataset | None) -> Scene:
    def frozen() -> Network:
        network = puckworld.build(replace(p, env=_game(p), **_FROZEN), draw=False)
        wiring, generator = wiring_for(p.env), np.random.default_rng(seed)
        start = start_values(p, wiring.n_synapses, generator, wiring.n_dendrites)
        _restore(network, start, data, _MOST_CURVES)
        network.add(
            SpikeMonitor(network["motor"], name="fired"),
            StateMonitor(network["task"], "reward", 0, name="earned"),
        )
        return network

    def panels(recording: Recording) -> list[Panel]:
        actions = ("up", "down", "left", "right") if in_puck_world(p.env) else ()
        rewards = recording["earned_time"][1:], recording["earned_reward"][:, 1:]
        return [
            Curves.of(recording, "strengths", "w", "Strengths w"),
            Spikes.of(recording, "fired", "Motor neurons", actions),
            Curves("Reward", *rewards),
        ]

    # The goal moves only every 17 s.
    return Scene(frozen, p.duration, panels, speed=3 if in_puck_world(p.env) else 1)


CPG = Video(lambda p: oscillator.ENV_ID, _oscillator)
PUCKWORLD = Video(_game, _player)
