"""Gives a new network what a stored run has learnt, and freezes the network.

The learnt variables are those that the agent names, and those that a reading adds.
"""

import json
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import xarray as xr
from brian2 import Network

from rewardspikes.definition.replacements import YOURS, added_variables
from rewardspikes.environments.agent import Agent
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.code_blocks import CodeBlock
from rewardspikes.simulation.holding import hold
from rewardspikes.training.record import final_state, load_state, pack_state, unpacked

type Added = Mapping[str, str]
"""The reading's name for each "group.variable" that it has added to a network."""


def locate_added(added: Sequence[str], blocks: Iterable[CodeBlock]) -> Added:
    """Finds the added variables in a network's code, also in the copies of their groups."""
    return {
        f"{block.group}.{line.variable}": name
        for block in blocks
        for line in block.lines
        if (name := f"{block.original or block.group}.{line.variable}") in added
        and line.comment.endswith(YOURS)
    }


def _added_in(run: xr.Dataset) -> tuple[str, ...]:
    return added_variables(json.loads(run.attrs.get("variation", "{}")).get("equations", []))


def learnt_in(run: xr.Dataset) -> dict[str, np.ndarray]:
    """The run's final state. Earlier releases kept a reading's variables in the whole state."""
    whole = unpacked(run["network_state"]) if "network_state" in run else {}
    return {path: whole[path] for path in _added_in(run) if path in whole} | final_state(run)


def take_over(agent: Agent, run: xr.Dataset, added: Added, network: Network) -> None:
    """Loads the run's learnt state. An added variable that the run lacks keeps its start value."""
    agent.load(network, run)
    state = learnt_in(run) if added else {}
    for path, name in added.items():
        if path in state:
            load_state(network, pack_state(state), path)
        elif name in _added_in(run):
            raise UserError(
                f"The stored run lacks {path}, which its reading adds. Run it again with the same "
                "settings, and go on from the new file."
            )


def freeze(
    agent: Agent, learnt: Sequence[str], added: Added, choices: Mapping[str, bool], network: Network
) -> None:
    """Holds the learnt variables. `choices` says which of the reading's variables are learnt."""
    is_learnt = dict.fromkeys(implicitly_learnt(learnt, added), True) | dict(choices)
    for name in sorted(set(added.values()) - is_learnt.keys()):
        raise UserError(
            f"The reading adds the variable {name}, and a frozen run must know whether it is "
            f"learnt. Give `--hold {name}` if it is, or `--free {name}` if it is activity. In "
            f'Python, give frozen={{"{name}": True}} to hold it, or False to leave it free.'
        )
    agent.freeze(network)
    steady = [path for path in learnt if path not in getattr(agent, "activity", ())]
    hold(network, *steady, *(path for path, name in added.items() if is_learnt[name]))


def implicitly_learnt(learnt: Sequence[str], added: Added) -> list[str]:
    """The added variables that share a group with learnt ones, and so are taken to be learnt.

    Elsewhere a new variable may as well be a current as a slow threshold. Only the user knows.
    """
    plastic = {path.partition(".")[0] for path in learnt}
    return [name for name in added.values() if name.partition(".")[0] in plastic]
