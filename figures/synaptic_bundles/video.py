"""The controller on its task, with the weights of a stored run."""

from dataclasses import replace
from typing import Any

import xarray as xr
from brian2 import Network, SpikeMonitor, StateMonitor

from rewardspikes.authoring import Curves, Matrix, Panel, Recording, Scene, Spikes, Video
from rewardspikes.environments.tasks import double_well as well
from rewardspikes.models.synaptic_bundles.agent import BundleAgent
from rewardspikes.models.synaptic_bundles.network import build
from rewardspikes.models.synaptic_bundles.parameters import BundleParameters

_POOLS = "+", "−"
_OBSERVED = {well.ENV_ID: ("x", "v")}


def _task(p: BundleParameters) -> str:
    return p.task.env_id


def _scene(p: BundleParameters, seed: int, data: xr.Dataset | None) -> Scene:
    def frozen() -> Network:
        agent = BundleAgent(replace(p, env=_task(p), epochs=1))
        network: Any = build(agent.p)
        agent.freeze(network)
        if data is not None:
            agent.load(network, data)
        network.add(
            SpikeMonitor(network["sensors"], name="sensed"),
            SpikeMonitor(network["motor"], name="fired"),
            StateMonitor(network["command"], "A", 0, name="pushed"),
        )
        return network

    def panels(recording: Recording) -> list[Panel]:
        weights = recording["plastic_w"].reshape(-1, 2 * p.n_bundles)
        return [
            Spikes.of(recording, "sensed", "Sensors", _OBSERVED.get(_task(p), ())),
            Spikes.of(recording, "fired", "Motor pools", _POOLS),
            Curves.of(recording, "pushed", "A", "Command A"),
            Matrix("Weights", weights, "Sensor", "Pool", _POOLS),
        ]

    return Scene(frozen, p.epoch, panels, ["plastic.w"])


TRAIN = Video(_task, _scene)
