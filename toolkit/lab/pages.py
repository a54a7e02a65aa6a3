"""The lab's HTML. Each page is one file, since a page opened from disk may fetch no other."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jinja2 import Environment
from markupsafe import Markup

from rewardspikes.definition.catalogue import DEFAULT_READING, find_model
from rewardspikes.definition.values import format_value
from rewardspikes.foundation.templates import template_environment
from rewardspikes.lab.demo import SEEDS, Demo, LabSlider, View, find_demo
from rewardspikes.lab.memory import exported
from rewardspikes.lab.networks import Built, build
from rewardspikes.lab.sliders import places_of, probe_values, sliders_of
from rewardspikes.store.requests import Request

_WEB = Path(__file__).with_name("web")
_STAMP = re.compile(rb'<meta name="generator" content="rewardspikes lab" data-reading="([\w-]*)">')


def reading_of(page: Path) -> str | None:
    """The reading with which a page was written, or None if it is no page of the lab."""
    try:
        with page.open("rb") as file:
            stamp = _STAMP.search(file.read(1024))
    except OSError:
        return None
    return stamp and stamp[1].decode()


def index_page(readings: Mapping[str, str]) -> str:
    """`readings` has the reading of each model whose page is to be listed."""
    entries = [
        {"model": find_model(name), "demo": find_demo(name), "reading": reading}
        for name, reading in readings.items()
    ]
    return _templates().get_template("index.html").render(entries=entries, reading="")


def model_page(demo: Demo[Any], request: Request) -> str:
    p, model = request.parameters, find_model(request.model)
    view, sliders = demo.view(p), sliders_of(demo, request)
    probe, builds, machines = probe_values(sliders), [], []
    for control in ({}, {"shuffled": True}):
        builds.append(built := build(demo, request, control))
        places = places_of(list(probe), built, build(demo, request, control | probe))
        machines.append(exported(built, view, places, demo.positive))
    # A reading's own equation may no longer use a parameter.
    sliders = [slider for slider in sliders if machines[0]["sliders"][slider.parameter]]
    live = {slider.parameter for slider in sliders}
    presets = [preset for preset in demo.presets if preset.values.keys() <= live]
    data = {
        "machines": machines,
        "view": _plain_view(view),
        "sliders": [_plain_slider(slider, p) for slider in sliders],
        "presets": [{}, *({k: float(v) for k, v in one.values.items()} for one in presets)],
        "seeds": len(SEEDS),
    }
    stock = model.readings[request.stock_reading]
    return (
        _templates()
        .get_template("model.html")
        .render(
            demo=demo,
            model=model,
            view=view,
            sliders=sliders,
            presets=presets,
            data=data,
            reading=request.reading,
            summary=request.own.why if request.own else stock.summary,
            warning=f"{stock.warning} {request.own.warning if request.own else ''}".strip(),
            own=request.own,
            is_default=request.reading == DEFAULT_READING,
            equations=_equations(builds[0]),
        )
    )


def _plain_view(view: View) -> dict[str, Any]:
    return asdict(view) | {
        "task": view.picture().name,
        "weights": asdict(view.weights) | {"places": view.weights.places.tolist()},
        "period": float(view.period),
        "clip": float(view.clip),
    }


def _plain_slider(slider: LabSlider, p: Any) -> dict[str, Any]:
    values, own = [float(v) for v in slider.values], float(getattr(p, slider.parameter))
    return {
        "name": slider.parameter,
        "values": values,
        "texts": [format_value(value) for value in slider.values],
        "start": next(value for value in values if math.isclose(value, own)),
    }


def _equations(built: Built) -> Mapping[str, Sequence[str]]:
    """By group, the lines as they were handed to Brian2, without the bare declarations."""
    by_group = defaultdict(list)
    for block in built.blocks:
        lines = [str(one) for one in block.lines if one.kind == "condition" or "=" in one.code]
        prefix = f"{block.place}: " if block.kind == "condition" else ""
        by_group[block.group] += [prefix + line for line in lines]
    return {group: lines for group, lines in by_group.items() if lines}


@cache
def _templates() -> Environment:
    return template_environment(
        _WEB,
        {},
        inline=lambda name: Markup((_WEB / name).read_text(encoding="utf-8")),
        version=version("rewardspikes"),
    )
