"""A description as SVG. It has no style sheet and no id, so that any page can hold several."""

import math
import re
from collections.abc import Iterator
from html import escape
from itertools import pairwise

from rewardspikes.figures.circuits.description import WIDTH, Arrow, Circuit, Part, Point

# Each can be told from white and from black.
_GREY, _BLUE, _ORANGE, _GREEN, _PINK = "#7d8791", "#2f86c4", "#d9770b", "#159a74", "#c9629f"
_ROLES = {"task": _GREY, "other": _GREY, "cells": _BLUE, "plastic": _ORANGE, "reward": _GREEN}
_EFFECTS = {"drives": "currentColor", "inhibits": _PINK, "teaches": _GREEN}
_PAD, _TITLE, _NOTE, _UNITS, _SKETCH = 7, 19, 16, 18, 38
_HEAD, _BEND = 9, 9
_FONT = "system-ui, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif"


def draw(circuit: Circuit, inherit_colours: bool) -> str:
    bottom = max(part.centre[1] + height_of(part) / 2 for part in circuit.parts.values())
    bottom = max([bottom, *(y for arrow in circuit.arrows for _, y in arrow.via)])
    key = list(_key(circuit, bottom + 26))
    height = round(bottom + (42 if key else 12))
    paper = f'<rect width="{WIDTH}" height="{height}" rx="8" fill="white"/>'
    elements = [
        f"<title>{escape(circuit.caption)}</title>",
        *([] if inherit_colours else [paper]),
        *(element for arrow in circuit.arrows for element in _arrow(circuit, arrow)),
        *(f"<g>{''.join(_box(part))}</g>" for part in circuit.parts.values()),
        *key,
    ]
    ink = "" if inherit_colours else ' color="#1d2329"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" viewBox="0 0 {WIDTH} {height}" '
        f'width="{WIDTH}" height="{height}" style="max-width: 100%; height: auto"{ink} '
        f'font-family="{_FONT}" font-size="13" text-anchor="middle" fill="currentColor">\n'
        + "\n".join(elements)
        + "\n</svg>"
    )


def height_of(part: Part) -> float:
    picture = _SKETCH if part.sketch else _UNITS if part.size > 1 else 0
    return 2 * _PAD + picture + _TITLE + _NOTE * len(part.note.splitlines())


def _box(part: Part) -> Iterator[str]:
    (x, y), colour, height = part.centre, _ROLES[part.role], height_of(part)
    top = y - height / 2
    yield (
        f'<rect x="{x - part.width / 2:g}" y="{top:g}" width="{part.width:g}" height="{height:g}" '
        f'rx="8" fill="{colour}" fill-opacity="0.13" stroke="{colour}" '
        f'stroke-width="{2.6 if part.role == "plastic" else 1.2}"/>'
    )
    top += _PAD
    if part.sketch:
        yield (
            f'<path transform="translate({x:g} {top + _SKETCH / 2 - 1:g})" d="{part.sketch}" '
            'fill="none" stroke="currentColor" stroke-width="1.7" stroke-linejoin="round" '
            'stroke-linecap="round"/>'
        )
        top += _SKETCH
    elif part.size > 1:
        yield from _units(part, top + 8)
        top += _UNITS
    title = part.title.replace("{n}", str(part.size))
    yield _text(title, (x, top + 14), ' font-size="14.5" font-weight="600"')
    for row, line in enumerate(part.note.replace("{n}", str(part.size)).splitlines()):
        yield _text(line, (x, top + _TITLE + 12 + _NOTE * row))


def _units(part: Part, y: float) -> Iterator[str]:
    """Cells are round and synapses square. If not all fit, three dots stand for the rest."""
    room = min(int((part.width - 16) // 15), 12)
    count, colour = min(part.size, room), _ROLES[part.role]
    for place in range(count):
        x = part.centre[0] + 15 * (place - (count - 1) / 2)
        if part.size > room and place == count - 2:
            for dot in (-4, 0, 4):
                yield f'<circle cx="{x + dot:g}" cy="{y:g}" r="1.1" fill="{colour}"/>'
        else:
            yield (
                f'<rect x="{x - 5.5:g}" y="{y - 5.5:g}" width="11" height="11" '
                f'rx="{2 if part.role == "plastic" else 5.5}" fill="{colour}"/>'
            )


def _text(text: str, at: Point, style: str = "") -> str:
    # Firefox has no baseline-shift, so the text steps down and back up.
    lowered = r'<tspan dy="3" font-size="10.5">\1</tspan><tspan dy="-3">&#8203;</tspan>'
    content = re.sub(r"_(\w+)", lowered, escape(text))
    return f'<text x="{at[0]:g}" y="{at[1]:g}"{style}>{content}</text>'


def _arrow(circuit: Circuit, arrow: Arrow) -> Iterator[str]:
    source, target = circuit.parts[arrow.source], circuit.parts[arrow.target]
    first, last = (arrow.via[0], arrow.via[-1]) if arrow.via else [_facing(source, target)] * 2
    yield _line([_edge(source, first), *arrow.via, _edge(target, last)], arrow.effect)
    for row, line in enumerate(arrow.label.splitlines()):
        x, y = arrow.label_at
        yield _text(line, (x, y + 15 * row), ' font-style="italic"')


def _facing(one: Part, other: Part) -> Point:
    """The middle of the gap between two boxes that lie above or beside each other."""
    across, down = (
        (max(a - p, b - q) + min(a + p, b + q)) / 2
        for a, b, p, q in (
            (one.centre[0], other.centre[0], one.width / 2, other.width / 2),
            (one.centre[1], other.centre[1], height_of(one) / 2, height_of(other) / 2),
        )
    )
    return across, down


def _edge(part: Part, towards: Point) -> Point:
    """The point of the box that is nearest to one outside it."""
    (x, y), across, down = part.centre, part.width / 2 + 1, height_of(part) / 2 + 1
    return min(max(towards[0], x - across), x + across), min(max(towards[1], y - down), y + down)


def _towards(start: Point, end: Point, length: float) -> Point:
    share = min(length / math.dist(start, end), 1)
    return start[0] + share * (end[0] - start[0]), start[1] + share * (end[1] - start[1])


def _line(points: list[Point], effect: str) -> str:
    tip, colour = points[-1], _EFFECTS[effect]
    neck = _towards(tip, points[-2], _HEAD)
    path = "M{:g} {:g}".format(*points[0])
    for (before, corner), (_, after) in pairwise(pairwise([*points[:-1], neck])):
        ends = (_towards(corner, end, _BEND) for end in (before, after))
        path += "L{:g} {:g}Q{:g} {:g} {:g} {:g}".format(*next(ends), *corner, *next(ends))
    if effect == "inhibits":
        head = '<circle cx="{:g}" cy="{:g}" r="4.8"/>'.format(*_towards(tip, neck, _HEAD / 2))
    else:
        dx, dy = (tip[1] - neck[1]) / 2, (neck[0] - tip[0]) / 2
        wings = neck[0] + dx, neck[1] + dy, neck[0] - dx, neck[1] - dy
        head = '<path d="M{:g} {:g}L{:g} {:g}L{:g} {:g}z"/>'.format(*tip, *wings)
    dashes = ' stroke-dasharray="5 3"' * (effect == "teaches")
    return (
        f'<g fill="{colour}"><path d="{path}L{neck[0]:g} {neck[1]:g}" fill="none" '
        f'stroke="{colour}" stroke-width="1.7"{dashes}/>{head}</g>'
    )


def _key(circuit: Circuit, y: float) -> Iterator[str]:
    used = {arrow.effect for arrow in circuit.arrows}
    words = [effect for effect in _EFFECTS if effect in used]
    words += ["learns"] * any(part.role == "plastic" for part in circuit.parts.values())
    for place, word in enumerate(words if len(words) > 1 else ()):
        x = WIDTH / 2 + 104 * (place - len(words) / 2) + 8
        if word in _EFFECTS:
            yield _line([(x, y), (x + 28, y)], word)
        else:
            yield (
                f'<rect x="{x + 4:g}" y="{y - 7:g}" width="24" height="14" rx="4" fill="{_ORANGE}" '
                f'fill-opacity="0.13" stroke="{_ORANGE}" stroke-width="2.2"/>'
            )
        yield _text(word, (x + 34, y + 4.5), ' text-anchor="start"')
