"""What a diagram shows, and where. Lengths are in pixels, with y downwards."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

WIDTH = 480
"""Of every diagram, so that its text can still be read at the width of a phone."""

type Point = tuple[float, float]
type Role = Literal["task", "cells", "plastic", "reward", "other"]
type Effect = Literal["drives", "inhibits", "teaches"]


@dataclass(frozen=True)
class Part:
    """One box. In its texts, `w_c` has a subscript."""

    title: str
    note: str
    role: Role
    centre: Point
    width: float
    objects: tuple[str, ...] = ()
    """The names of the Brian2 groups and synapses that it stands for."""
    size: int = 0
    """How many units the first of those has. If given, they are drawn, and `{n}` is the number."""
    sketch: str = ""
    """An SVG path, within 50 pixels to each side of the origin and 16 above and below."""
    rule: str = ""
    """For a part outside the network: the name of its function among the experiment's `rules`."""


@dataclass(frozen=True)
class Arrow:
    source: str
    target: str
    effect: Effect = "drives"
    label: str = ""
    label_at: Point = (0, 0)
    via: tuple[Point, ...] = ()
    """Its corners. One point on a straight arrow says where that runs."""


@dataclass(frozen=True)
class Circuit:
    caption: str
    parts: Mapping[str, Part]
    arrows: tuple[Arrow, ...]
    bookkeeping: tuple[str, ...] = ()
    """The objects and linked variables that only keep time or count, and so are left out."""
    build: str = ""
    """The network's builder as "module:attribute". By default, the experiment's first network."""
