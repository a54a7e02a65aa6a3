"""A page's sliders, and where in the network's memory each one acts.

Constants are data in the state block. A second build with other values shows which they are.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from brian2 import Quantity

from rewardspikes.foundation.errors import UserError
from rewardspikes.lab.demo import Demo, LabSlider
from rewardspikes.lab.networks import Built
from rewardspikes.store.requests import Request

type Place = tuple[int, int, float]
"""The offset and the size in bytes of a float, and its ratio to the slider's value."""


def sliders_of(demo: Demo[Any], request: Request) -> list[LabSlider]:
    """Each with the reading's value among its own. A reading's constants get sliders too."""
    p, sliders = request.parameters, list(demo.sliders)
    for name in request.own.constants if request.own else ():
        if isinstance(value := getattr(p, name), float | Quantity):
            unit = value if value else Quantity(1, dim=getattr(value, "dim", None))
            values = [factor * unit for factor in (0, 0.1, 0.25, 0.5, 1, 2, 4, 10)]
            sliders.append(LabSlider(name, f"Your constant {name}", values))
    return [_including(slider, getattr(p, slider.parameter)) for slider in sliders]


def _including(slider: LabSlider, own: Any) -> LabSlider:
    others = [value for value in slider.values if not math.isclose(float(value), float(own))]
    return replace(slider, values=sorted([*others, own], key=float))


def probe_values(sliders: Sequence[LabSlider]) -> dict[str, Any]:
    """Allowed values that stand in no simple ratio to each other, or to the reading's."""
    shares = (math.sqrt(2) * (k + 1) % 1 for k in range(len(sliders)))
    return {
        slider.parameter: share * slider.values[-1] + (1 - share) * slider.values[-2]
        for slider, share in zip(sliders, shares, strict=True)
    }


def places_of(names: Sequence[str], built: Built, probe: Built) -> dict[str, list[Place]]:
    """`probe` is the same network, built with `probe_values`."""
    if built.program.source != probe.program.source:
        raise _not_live(names)
    values = {n: tuple(float(getattr(b.parameters, n)) for b in (built, probe)) for n in names}
    places: dict[str, list[Place]] = {name: [] for name in names}
    before, after = built.batch(), probe.batch()
    for field in built.program.layout.fields.values():
        old, new = before[field].reshape(-1), after[field].reshape(-1)
        start = before[field].ctypes.data - before.memory.ctypes.data
        for index in np.flatnonzero((old != new) & (old == old)).tolist():
            cause = _cause(float(old[index]), float(new[index]), values)
            if cause is None or old.dtype.kind != "f":
                raise _not_live(names)
            places[cause[0]].append((start + index * old.itemsize, old.itemsize, cause[1]))
    return places


def _cause(
    old: float, new: float, values: Mapping[str, tuple[float, ...]]
) -> tuple[str, float] | None:
    """The one slider to which a constant is equal, or else proportional, and the ratio."""
    if equal := [name for name, pair in values.items() if pair == (old, new)]:
        return equal[0], 1.0
    proportional = [
        (name, old / first if first else new / second)
        for name, (first, second) in values.items()
        if math.isclose(old * second, new * first, rel_tol=1e-6)
    ]
    return proportional[0] if len(proportional) == 1 else None


def _not_live(names: Sequence[str]) -> UserError:
    return UserError(
        f"Under this reading, one of {', '.join(names)} changes more than a constant of the "
        "network, so it cannot be a slider. Use that reading with `rewardspikes run`."
    )
