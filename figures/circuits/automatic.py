"""A plain diagram of any network: its groups in a column, from the task downwards."""

from rewardspikes.figures.circuits.description import WIDTH, Arrow, Circuit, Part
from rewardspikes.figures.circuits.wiring import Wiring

_TASK = "task", "observation", "action"
_BOOKKEEPING = "recorder", "tally", "restarted", "stepped"
_ROW, _BOX, _LANE = 78, 200, 16


def circuit_of(wiring: Wiring) -> Circuit:
    names = [name for name in wiring.sizes if name not in _BOOKKEEPING]
    # Synapses that are told something besides their spikes, such as a reward, get a box.
    told = {target for _, target, variable in wiring.feeds if variable}
    shown = [name for name in names if name not in wiring.synapses - told]
    home = {name: "task" if name in _TASK and "task" in shown else name for name in shown}
    pairs = {(home[a], home[b]) for a, b in wiring.between(shown, _BOOKKEEPING)}
    pairs = sorted((a, b) for a, b in pairs if a != b)
    order = _downstream(sorted(set(home.values())), pairs)
    parts = {}
    for row, name in enumerate(order):
        size, centre = wiring.sizes[name], (WIDTH / 2, 36 + _ROW * row)
        unit = "synapse" if name in wiring.synapses else "unit"
        note = "" if name == "task" else f"{size} {unit}{'s' * (size != 1)}"
        role = "task" if name == "task" else "other" if name in wiring.synapses else "cells"
        objects = tuple(one for one in shown if home[one] == name)
        parts[name] = Part(name.replace("_", " "), note, role, centre, _BOX, objects)
    arrows, lanes = [], {-1: 0, 1: 0}
    for source, target in sorted(pairs, key=lambda p: abs(order.index(p[0]) - order.index(p[1]))):
        rows, via = order.index(target) - order.index(source), ()
        if rows != 1:  # downwards on the left, and upwards on the right
            side = -1 if rows > 0 else 1
            lanes[side] += 1
            x = WIDTH / 2 + side * (_BOX / 2 + _LANE * (1 + (lanes[side] - 1) % 8))
            ends = parts[source].centre[1] - 6 * side, parts[target].centre[1] + 6 * side
            via = tuple((x, y) for y in ends)
        arrows.append(Arrow(source, target, via=via))
    caption = "The network's groups, and which of them feeds which."
    return Circuit(caption, parts, tuple(arrows), _BOOKKEEPING)


def _downstream(names: list[str], pairs: list[tuple[str, str]]) -> list[str]:
    """Next comes the group that waits for the fewest others, if possible fed by the last."""
    order = [name for name in names if name == "task"]
    while left := [name for name in names if name not in order]:
        waits = {name: sum((other, name) in pairs for other in left) for name in left}
        order.append(min(left, key=lambda name: (waits[name], (*order[-1:], name) not in pairs)))
    return order
