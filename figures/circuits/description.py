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
    """One box of a circuit diagram. In its texts, `w_c` has a subscript.

    Args:
        title: The bold line of the box.
        note: The smaller text below the title.
        role: Sets the colour: "task", "cells", "plastic", "reward" or "other".
        centre: In pixels from the top left corner. A diagram is 480 pixels wide.
        width: In pixels.
        objects: The names of the Brian2 groups and synapses that the box stands for.
        size: How many units the first object has. If given, the units are drawn, and `{n}` in
            the texts is their number.
        sketch: An SVG path, within 50 pixels to each side of the origin and 16 above and below.
        rule: For a part outside the network, the name of its function among the experiment's
            `rules`.
    """

    title: str
    note: str
    role: Role
    centre: Point
    width: float
    objects: tuple[str, ...] = ()
    size: int = 0
    sketch: str = ""
    rule: str = ""


@dataclass(frozen=True)
class Arrow:
    """Shows that one part of a circuit acts on another.

    Args:
        source: The key of the part where the arrow begins.
        target: The key of the part where it ends.
        effect: Sets its style: "drives", "inhibits" or "teaches".
        label: A word or two beside the arrow.
        label_at: The label's centre, in pixels.
        via: The arrow's corners. One point on a straight arrow says where that arrow runs.
    """

    source: str
    target: str
    effect: Effect = "drives"
    label: str = ""
    label_at: Point = (0, 0)
    via: tuple[Point, ...] = ()


@dataclass(frozen=True)
class Circuit:
    """The diagram of an experiment's network, for the report and the lessons.

    Args:
        caption: One or two sentences on how the circuit works.
        parts: The boxes, by the keys that the arrows use.
        arrows: The connections between the boxes.
        bookkeeping: The objects and linked variables that only keep time or count, and so are
            left out.
        build: The network's builder as "module:attribute". By default, the diagram shows the
            experiment's first network.
    """

    caption: str
    parts: Mapping[str, Part]
    arrows: tuple[Arrow, ...]
    bookkeeping: tuple[str, ...] = ()
    build: str = ""
