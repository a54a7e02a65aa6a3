"""`figures`, `claims` and `methods` as the functions of `rewardspikes.experiments`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import FigureBase

from rewardspikes.analyses.claims import claims_of, judge_claims
from rewardspikes.analyses.methods import Methods, write_methods
from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, Model, find_model
from rewardspikes.execution.study import Needs, Study, check_changes_count
from rewardspikes.experiments.api import open_study
from rewardspikes.exploration.claim_maps import named_claims
from rewardspikes.exploration.sweeps import accepted
from rewardspikes.figures.files import OutputFormat
from rewardspikes.figures.render import find_figure, render_figures, tabulate
from rewardspikes.figures.side_by_side import draw_side_by_side, render_side_by_side
from rewardspikes.figures.style import drawn_into
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.inputs.readings import GivenReading


def figures(
    name: str,
    /,
    *,
    into: Any = None,
    formats: str | Iterable[str] = "png,pdf",
    bare: bool = False,
    reading: GivenReading | Sequence[GivenReading] = DEFAULT_READING,
    scale: str = DEFAULT_SCALE,
    seeds: Iterable[int] | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    reuse: bool = False,
    **parameters: Any,
) -> xr.Dataset:
    """Draws "MODEL.FIGURE", and returns the plotted numbers, one `row` for each.

    `into` is a Matplotlib figure or subfigure of your own, which then gets the panels without title
    or caption. Otherwise files are written, and the attribute `files` lists them. A list of
    readings is drawn side by side. The attributes `caption` and `stamp` say what is shown.
    """
    model, figure_name = _part_of(name)
    if figure_name not in model.figures:
        raise unknown_name(f"figure of {model.name}", figure_name, model.figures)
    if not (into is None or isinstance(into, FigureBase)):
        raise UserError("`into` takes a Matplotlib figure, or one of its `subfigures`.")
    output_format = OutputFormat.of(formats, bare)
    readings: Any = reading if isinstance(reading, list | tuple) else [reading]
    options = scale, seeds, backend, workers, scheduler, out, progress, reuse
    first = open_study(model, DEFAULT_READING, *options)
    studies = [with_changes(first.under(one), parameters) for one in readings]
    figure = find_figure(first, figure_name)
    check_changes_count((study, {figure_name: figure.needs}) for study in studies)
    sides = [tabulate(study, figure, study.gather([figure.needs])[0]) for study in studies]
    files, table = (), sides[0].table
    if len(studies) > 1:
        pairs = zip(sides, studies, strict=True)
        table = pd.concat([side.table.assign(side=study.reading_name) for side, study in pairs])
    if into is not None and len(studies) > 1:
        draw_side_by_side(into, studies, sides)
    elif into is not None:
        drawn_into(into, sides[0].draw, table)
    elif len(studies) > 1:
        files = render_side_by_side(studies, figure_name, output_format).files
    else:
        files = render_figures(studies[0], [figure_name], output_format)[0].files
    data = table.reset_index(drop=True).rename_axis("row").to_xarray()
    stamp = " ".join(side.stamp for side in sides)
    texts = {"title": figure.title, "caption": figure.caption, "stamp": stamp}
    return data.assign_attrs(texts, files=[str(path) for path in files])


def claims(
    name: str,
    /,
    *,
    reading: GivenReading = DEFAULT_READING,
    scale: str = DEFAULT_SCALE,
    seeds: Iterable[int] | None = None,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    reuse: bool = False,
    **parameters: Any,
) -> xr.Dataset:
    """Judges the claims of "MODEL", or those in "MODEL.ID,ID".

    The Dataset has `verdict`, `estimate`, `low`, `high` and the claim's texts along `claim`.
    """
    model, ids = _part_of(name)
    chosen = named_claims(model, ids) if ids else claims_of(model)
    options = scale, seeds, backend, workers, scheduler, out, progress, reuse
    study = with_changes(open_study(model, reading, *options), parameters)
    check_changes_count([(study, {claim.id: claim.needs for claim in chosen})])
    rows = [
        {"claim": outcome.claim.id}
        | dict(zip(("estimate", "low", "high"), outcome.finding.estimate, strict=True))
        | {k: outcome.plain()[k] for k in ("verdict", "statement", "criterion", "paper", "note")}
        for outcome in judge_claims(study, [claim.id for claim in chosen])
    ]
    data = pd.DataFrame(rows).set_index("claim").to_xarray()
    return data.assign_attrs(model=model.name, reading=study.label, scale=scale)


def methods(
    name: str,
    /,
    *,
    reading: GivenReading = DEFAULT_READING,
    scale: str = DEFAULT_SCALE,
    seeds: Iterable[int] | None = None,
    backend: str | None = None,
    out: str | PathLike[str] = "results",
    **parameters: Any,
) -> str:
    """The methods and the BibTeX entries for "MODEL", "MODEL.FIGURE" or "MODEL.EXPERIMENT"."""
    model, part = _part_of(name)
    study = open_study(model, reading, scale, seeds, backend, None, None, out, True)
    return str(methods_of(with_changes(study, parameters), part))


def methods_of(study: Study, part: str) -> Methods:
    """`part` is a figure or else an experiment. Without one, it is every figure."""
    model = study.model
    if part and part not in (*model.figures, *model.experiments):
        known = [*model.figures, *model.experiments]
        raise unknown_name(f"figure or experiment of {model.name}", part, known)
    drawn = part in model.figures or bool(model.figures and not part)
    names = [part] if part else list(model.figures or model.experiments)
    needs = {name: find_figure(study, name).needs if drawn else _runs_of(name) for name in names}
    check_changes_count([(study, needs)])
    requests = [request for name in names for request in study.requests(needs[name], name)]
    if not requests:
        raise UserError(f"No run lies behind {model.name}.{part}, so it has no methods to state.")
    target = f"{model.name}.{part or ('' if drawn else names[0])}".rstrip(".")
    return write_methods(study, requests, study.command("figures" if drawn else "run", target))


def _runs_of(experiment: str) -> Needs:
    return lambda study: study.ask(experiment, study.seeds(1))


def with_changes(study: Study, parameters: Mapping[str, Any]) -> Study:
    return replace(study, changes=accepted(study.parameters(), parameters)) if parameters else study


def _part_of(name: str) -> tuple[Model, str]:
    model, _, part = name.partition(".")
    return find_model(model), part
