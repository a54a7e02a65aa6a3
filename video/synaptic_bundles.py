"""The controller on its task, with the weights of a stored run."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from brian2 import Hz, Network, SpikeMonitor, StateMonitor

from ..environments import double_well as well
from ..models.synaptic_bundles.network import build, in_double_well
from ..models.synaptic_bundles.parameters import BundleParameters
from ..simulation.recordings import Recording
from .scenes import Curves, Matrix, Panel, Scene, Spikes, Video

_POOLS = "+", "−"


def _task(p: BundleParameters) -> str:
    return p.env or well.ENV_ID


def _scene(p: BundleParameters, seed: int, data: xr.Dataset | None) -> Scene:
    def frozen() -> Network:
        network: Any = build(replace(p, env=_task(p), eta=0 * Hz, epochs=1))
        if data is not None:
            w = data["weights"].values[-1].ravel().astype(float)
            network["plastic_draw"].active = False
            network["plastic"].theta = (
                np.log(np.where(w > 0, w, np.exp(-p.theta_0 - 1))) + p.theta_0
            )
        network.add(
            SpikeMonitor(network["sensors"], name="sensed"),
            SpikeMonitor(network["motor"], name="fired"),
            StateMonitor(network["command"], "A", 0, name="pushed"),
        )
        return network

    def panels(recording: Recording) -> list[Panel]:
        weights = recording["plastic_w"].reshape(-1, 2 * p.n_bundles)
        return [
            Spikes.of(recording, "sensed", "Sensors", ("x", "v") if in_double_well(p) else ()),
            Spikes.of(recording, "fired", "Motor pools", _POOLS),
            Curves.of(recording, "pushed", "A", "Command A"),
            Matrix("Weights", weights, "Sensor", "Pool", _POOLS),
        ]

    return Scene(frozen, p.epoch, panels, ["plastic.w"])


TRAIN = Video(_task, _scene)
