"""One more episode, with the Q table of a stored run."""

from dataclasses import replace
from typing import Any

import xarray as xr
from brian2 import Network, SpikeMonitor, StateMonitor

from rewardspikes.authoring import Curves, Matrix, Panel, Recording, Scene, Spikes, Video
from rewardspikes.models.spiking_q.agent import agent_for
from rewardspikes.models.spiking_q.network import build
from rewardspikes.models.spiking_q.parameters import QParameters, is_cart_pole
from rewardspikes.models.spiking_q.timing import STEP


def _task(p: QParameters) -> str:
    return p.task.env_id


def _scene(p: QParameters, seed: int, data: xr.Dataset | None) -> Scene:
    """It explores as much as the run's first episode did, or as its next one would."""
    once = replace(p, env=_task(p), episodes=1, traced=())
    spiking, actions = p.learner == "spiking", ("left", "right") if is_cart_pole(p.env) else ()

    def frozen() -> Network:
        network: Any = build(once)
        agent = agent_for(once)
        agent.freeze(network)
        if data is not None:
            agent.load(network, data)
        if spiking:
            network.add(SpikeMonitor(network[n], name=f"{n}_fired") for n in ("states", "actions"))
        else:
            network.add(StateMonitor(network["agent"], "s", 0, name="visited"))
        return network

    def panels(recording: Recording) -> list[Panel]:
        values = recording["counters_Q"].reshape(p.coding.shape)
        table = Matrix("Q", values, "State", "Action", actions)
        if not spiking:
            return [Curves.of(recording, "visited", "s", "State"), table]
        return [
            Spikes.of(recording, "states_fired", "State neurons"),
            Spikes.of(recording, "actions_fired", "Action neurons", actions),
            table,
        ]

    return Scene(frozen, once.most_steps * STEP, panels, ["counters.Q"], one_episode=True)


TRAIN = Video(_task, _scene)
