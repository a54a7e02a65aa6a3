"""Figures, claims and methods."""

import logging
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import FigureBase

from rewardspikes.analyses.claims import Outcome, claims_of, judge_claims
from rewardspikes.analyses.methods import Methods, write_methods
from rewardspikes.analyses.provenance import Provenance
from rewardspikes.analyses.verdicts import save_stored_verdicts, save_verdicts
from rewardspikes.definition.catalogue import (
    ARENA,
    DEFAULT_READING,
    DEFAULT_SCALE,
    Model,
    find_model,
    model_names,
)
from rewardspikes.execution.study import Needs, Study, check_changes_count
from rewardspikes.experiments.options import RunOptions
from rewardspikes.exploration.claim_maps import named_claims
from rewardspikes.figures.files import OutputFormat
from rewardspikes.figures.publish import publish, publish_stored
from rewardspikes.figures.render import files_of, find_figure, render_figures, tabulate
from rewardspikes.figures.side_by_side import draw_side_by_side, render_side_by_side
from rewardspikes.figures.style import drawn_into
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.inputs.readings import GivenReading

type Wanted = list[tuple[list[Study], list[str]]]
"""For each model: its study under each reading, and the names of its figures or claims."""
_LOG = logging.getLogger(__name__)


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
    """Draws one of a model's figures, and returns the plotted numbers.

    Args:
        name: "MODEL.FIGURE", as `rewardspikes list` shows them.
        into: A Matplotlib figure or subfigure of your own, which gets the panels without title or
            caption. By default, files are written instead.
        formats: Any of "png", "pdf" and "svg".
        bare: Whether the files leave out the title and the caption.
        reading: The name of a reading, or a TOML file of your own. A list of readings is drawn side
            by side.
        scale: The size of the protocol: "quick", which is the default, "standard" or "paper".
        seeds: The seeds, such as `range(16)`. By default, the figure's own.
        backend: The simulator, such as "cpp" or "numpy". By default "lanes".
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the runs.
        out: The folder that holds the stored runs and the figures.
        progress: Whether to show a progress bar on standard error.
        reuse: Whether to take the runs that earlier calls made on a task of your own.
        parameters: Values by name, as numbers, Brian2 quantities or text such as "20 ms".

    Returns:
        A Dataset with one `row` for each plotted number. The attribute `files` lists what was
        written, and `title`, `caption` and `stamp` say what is shown.

    Example:
        figures("predictive_rule.two_inputs").files
    """
    model, figure_name = _part_of(name)
    if figure_name not in model.figures:
        raise unknown_name(f"figure of {model.name}", figure_name, model.figures)
    if not (into is None or isinstance(into, FigureBase)):
        raise UserError("`into` takes a Matplotlib figure, or one of its `subfigures`.")
    output_format = OutputFormat.of(formats, bare)
    readings: Any = reading if isinstance(reading, list | tuple) else [reading]
    options = RunOptions(
        readings, scale, seeds, backend, workers, scheduler, out, progress, reuse, parameters
    )
    (studies,) = options.changed_studies([model])
    figure = find_figure(studies[0], figure_name)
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


def publish_figures(
    options: RunOptions, names: Sequence[str], output_format: OutputFormat
) -> dict[str, Any]:
    """Draws each "MODEL" or "MODEL.FIGURE", and writes the report.

    The result lists the `figures`, those `skipped` for want of stored runs, and the `report`.
    """
    from rewardspikes.figures.report import write_report  # slow to import

    by_model = parts_by_model(names, "figure", lambda model: model.figures)
    sides = options.changed_studies(list(map(find_model, by_model)))
    wanted = list(zip(sides, by_model.values(), strict=True))
    each = [(study, own) for studies, own in wanted for study in studies]
    needs = [(study, {n: find_figure(study, n).needs for n in own}) for study, own in each]
    check_changes_count(needs)
    whole = [name for name in by_model if not names or name in names]
    out, early = options.store.folder, bool(whole) and not options.stored
    if early:  # a whole model takes minutes, and the published results can be read meanwhile
        front = write_report(out, unfinished=by_model)
        _LOG.info("The report can be opened now. Reload it at the end: %s", front)
    try:
        if options.stored or len(each) > len(wanted):
            if not options.stored:  # all together, so that lanes and cores stay full
                options.runner.get([r for s, own in needs for n in own.values() for r in n(s)])
            listed, skipped = _draw_in_turn(wanted, output_format)
        else:
            usual = [s.model.name for s, _ in each if s.tag == f"{DEFAULT_READING}-{DEFAULT_SCALE}"]
            publish(options.runner, each, output_format, judged=set(whole) & set(usual))
            listed = [_listing(s, n, files_of(s, n, output_format)) for s, own in each for n in own]
            skipped = []
    except (UserError, KeyboardInterrupt):
        if early:  # or else the report would go on saying that results are on their way
            write_report(out)
        raise
    return {"figures": listed, "skipped": skipped, "report": str(write_report(out))}


def _listing(
    study: Study, name: str, files: Sequence[Any], provenance: Provenance | None = None
) -> dict[str, Any]:
    return {
        "model": study.model.name,
        "name": name,
        "set": study.settings,
        "files": [str(path) for path in files],
        "stale": provenance.stale if provenance else 0,
        "changes": list(provenance.changes) if provenance else [],
    }


def _draw_in_turn(
    wanted: Wanted, output_format: OutputFormat
) -> tuple[list[dict[str, Any]], list[dict[str, str]]]:
    listed, skipped = [], []
    for studies, names in wanted:
        drawn, reasons = publish_stored(studies, names, output_format)
        listed += [_listing(studies[0], one.name, one.files, one.provenance) for one in drawn]
        model = studies[0].model.name
        skipped += [{"model": model, "name": name, "why": why} for name, why in reasons.items()]
    lines = [f"{one['model']}.{one['name']} was not drawn. {one['why']}" for one in skipped]
    if lines and not listed:
        raise UserError(f"--stored simulates nothing, and no figure has all its runs. {lines[0]}")
    for line in lines:
        _LOG.warning("%s", line)
    return listed, skipped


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
    """Judges a paper's claims against simulations.

    Args:
        name: "MODEL" for all its claims, or "MODEL.ID,ID" for some.
        reading: The name of a reading, or a TOML file of your own. By default `working`.
        scale: The size of the protocol: "quick", which is the default, "standard" or "paper".
        seeds: The seeds, such as `range(16)`. By default, each claim's own.
        backend: The simulator, such as "cpp" or "numpy". By default "lanes".
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the runs.
        out: The folder that holds the stored runs and the figures.
        progress: Whether to show a progress bar on standard error.
        reuse: Whether to take the runs that earlier calls made on a task of your own.
        parameters: Values by name, as numbers, Brian2 quantities or text such as "20 ms".

    Returns:
        A Dataset with `verdict`, `estimate`, `low`, `high` and the claim's texts along `claim`.
        `wording` is the verdict as a reader is told it, such as "holds in our experiment".

    Example:
        claims("predictive_rule")["verdict"]
    """
    model, part = _part_of(name)
    chosen = named_claims(model, part) if part else claims_of(model)
    options = RunOptions(
        [reading], scale, seeds, backend, workers, scheduler, out, progress, reuse, parameters
    )
    [([study], ids)] = _claim_studies(options, {model.name: [claim.id for claim in chosen]})
    texts = "verdict", "wording", "statement", "criterion", "paper", "note"
    rows = [
        {"claim": outcome.claim.id}
        | dict(zip(("estimate", "low", "high"), outcome.finding.estimate, strict=True))
        | {k: outcome.to_json()[k] for k in texts}
        for outcome in judge_claims(study, ids)
    ]
    data = pd.DataFrame(rows).set_index("claim").to_xarray()
    return data.assign_attrs(model=model.name, reading=study.label, scale=scale)


def prepare_claims(options: RunOptions, names: Sequence[str]) -> Wanted:
    """From names "MODEL" or "MODEL.CLAIM"."""
    by_model = parts_by_model(names, "claim", lambda model: [one.id for one in claims_of(model)])
    return _claim_studies(options, by_model)


def _claim_studies(options: RunOptions, by_model: Mapping[str, list[str]]) -> Wanted:
    sides = options.changed_studies(list(map(find_model, by_model)))
    wanted = list(zip(sides, by_model.values(), strict=True))
    check_changes_count(
        (study, {claim.id: claim.needs for claim in claims_of(study.model, ids)})
        for studies, ids in wanted
        for study in studies
    )
    return wanted


def publish_claims(study: Study, ids: list[str]) -> list[Outcome]:
    """Judges the claims, and saves the verdicts for the report."""
    outcomes = judge_claims(study, ids)
    if len(ids) == len(claims_of(study.model)):
        save_verdicts(study, outcomes)
    else:
        save_stored_verdicts(study)
    return outcomes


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
    """Writes the methods section for results of a model.

    Args:
        name: "MODEL", "MODEL.FIGURE" or "MODEL.EXPERIMENT".
        reading: The name of a reading, or a TOML file of your own. By default `working`.
        scale: The size of the protocol: "quick", which is the default, "standard" or "paper".
        seeds: The seeds, such as `range(16)`. By default, each figure's own.
        backend: The simulator, such as "cpp" or "numpy". By default "lanes".
        out: The folder that holds the stored runs and the figures.
        parameters: Values by name, as numbers, Brian2 quantities or text such as "20 ms".

    Returns:
        The paragraphs, followed by their BibTeX entries.
    """
    options = RunOptions([reading], scale, seeds, backend, None, None, out, True, False, parameters)
    return str(methods_of(options, name))


def methods_of(options: RunOptions, name: str) -> Methods:
    """The name's second part is a figure or else an experiment. Without one, it is every figure."""
    model, part = _part_of(name)
    study = options.changed_studies([model])[0][-1]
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


def _part_of(name: str) -> tuple[Model, str]:
    model, _, part = name.partition(".")
    return find_model(model), part


def parts_by_model(
    names: Sequence[str], kind: str, parts_of: Callable[[Model], Collection[str]]
) -> dict[str, list[str]]:
    """From names "MODEL" or "MODEL.PART". No names mean every model."""
    wanted: dict[str, list[str]] = {}
    for name in names or model_names():
        model_name, _, part = name.partition(".")
        if model_name == ARENA:
            raise UserError(f"The arena is no paper, and has no {kind}s. Run `rewardspikes arena`.")
        known = parts_of(find_model(model_name))
        if part and part not in known:
            raise unknown_name(f"{kind} of {model_name}", part, known)
        chosen = [*wanted.get(model_name, []), *([part] if part else known)]
        wanted[model_name] = list(dict.fromkeys(chosen))
    return wanted
