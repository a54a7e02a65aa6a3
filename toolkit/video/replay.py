"""Puts the agent of a stored run back on its task."""

from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import Any

import xarray as xr

from rewardspikes.definition.catalogue import DEFAULT_SCALE, Model, find_model
from rewardspikes.definition.replacements import added_variables
from rewardspikes.execution.variations import own_equations
from rewardspikes.foundation.errors import UserError
from rewardspikes.inputs.readings import stored_parameters, stored_reading
from rewardspikes.simulation.code_blocks import code_of
from rewardspikes.simulation.job import amended
from rewardspikes.store.requests import requests_for
from rewardspikes.training.learnt import locate_added
from rewardspikes.training.online import OnlineTraining
from rewardspikes.video.filming import Footage, film
from rewardspikes.video.scenes import Video


def find_video(model: Model, experiment: str) -> Video[Any]:
    if experiment not in model.videos:
        others = ", ".join(f"{model.name}.{name}" for name in model.videos)
        remedy = f"Leave out --video, or run one of: {others}." if others else "Leave out --video."
        raise UserError(f"{model.name}.{experiment} has no network on a task to watch. {remedy}")
    return resolve_name(model.videos[experiment])


def replay(data: xr.Dataset, trained: bool = True) -> Footage:
    """`data` is one stored run, or one seed of what `run` returns."""
    if "seed" in data.dims:
        raise UserError("Choose the seed to watch, as in data.sel(seed=0).")
    attrs = data.attrs | {name: data[name].item() for name in ("seed", "failure") if name in data}
    if trained and attrs["failure"]:
        raise UserError(f"This run failed ({attrs['failure']}), so it has no trained agent.")
    model, experiment, seed = find_model(attrs["model"]), attrs["experiment"], int(attrs["seed"])
    video = find_video(model, experiment)
    p, reading = stored_parameters(attrs), stored_reading(attrs)
    (request,) = requests_for(
        model,
        experiment,
        reading=reading,
        scale=DEFAULT_SCALE,
        backend="lanes",
        seeds=[seed],
        changes={name: getattr(p, name) for name in p.specs()},
    )
    with own_equations(request) as amend:
        scene = video.scene(p, seed, data if trained else None)
        build, training = amend(scene.build), request.definition.simulate
        if trained and request.replacements and isinstance(training, OnlineTraining):
            added = added_variables(one.to_json() for one in request.replacements)
            show = partial(training.show_trained, p, data, locate_added(added, code_of(build)[1]))
            build = partial(amended, build, show)
        return film(replace(scene, build=build), seed, attrs["backend"])
