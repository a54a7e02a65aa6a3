"""`sweep`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from ..experiments.definition.catalogue import find_experiment
from ..foundation.errors import UserError
from ..foundation.files import is_sealed, seal
from .options import Shared, parameter_options, read_changes, shared_options, split_assignment
from .output import conclude, plain_run, print_json, print_table

if TYPE_CHECKING:
    from ..experiments.definition.experiment import Goal
    from ..experiments.exploration.sweeps import Sweep

_MOST_POINTS_SHOWN = 200


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    help="A,B,C or LOW:HIGH:COUNT or LOW:HIGH:COUNT:log; repeatable.",
)
@click.option(
    "--sobol",
    type=int,
    metavar="N",
    help="Quasi-random samples of the ranges that have no count.",
)
@click.option(
    "--points",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A CSV or .xlsx file with one point in each row.",
)
@click.option("--sheet", metavar="NAME", help="The workbook's sheet that holds the points.")
@click.option(
    "--decimal",
    metavar="point|comma",
    help="The decimal mark in --points, --vary and --set, where 1.234 could mean either.",
)
@click.option(
    "--metric", metavar="NAME[>X]", help="What to draw, and what a success is: 'score>0.7'."
)
@click.option(
    "--dry-run", is_flag=True, help="Print the points, the time and the disk; simulate nothing."
)
@parameter_options
@shared_options
def sweep(
    shared: Shared, name: str, vary: tuple[str, ...], sobol: int | None, points: Path | None,
    sheet: str | None, decimal: str | None, metric: str | None, dry_run: bool, **changes: Any,
) -> int:  # fmt: skip
    """Vary parameters of an experiment, and draw where it works."""
    from ..experiments.definition.experiment import Goal
    from ..experiments.exploration.metrics import check_metric_early, check_metric_on_first_runs
    from ..experiments.exploration.sweeps import check_metric, prepare_sweep

    model, experiment = find_experiment(name)
    definition, study = model.experiment(experiment), shared.study(model)
    varied = [split_assignment("--vary", text) for text in vary]
    if len(dict(varied)) < len(varied):
        raise UserError("A parameter is varied twice. Give all its values in one --vary.")
    goal = _parse_goal(metric, definition.goal) if metric else definition.goal
    fixed = read_changes(definition.parameters, **changes)
    prepared = prepare_sweep(
        study, experiment, dict(varied), points, sobol, fixed, _chosen(shared), decimal, sheet
    )
    wanted = goal.metric if goal and metric else ""
    if wanted.removesuffix("_measured") in definition.parameters.specs():
        wanted = wanted.removesuffix("_measured")
    known = not wanted or check_metric_early(wanted, prepared.study, prepared.all_requests)
    if dry_run:
        return _print_plan(prepared, shared)
    if not known:
        check_metric_on_first_runs(wanted, prepared.study, prepared.all_requests)
    data = prepared.run()
    if not data.data_vars:  # every run failed before it measured anything
        return _report(prepared, shared, [])
    goal = goal or Goal(str(next(iter(data.data_vars))))
    if goal.metric not in data.data_vars and f"{goal.metric}_measured" in data.data_vars:
        goal = replace(goal, metric=f"{goal.metric}_measured")
    check_metric(data, goal.metric)
    return _report(prepared, shared, [str(path) for path in _save(prepared, data, goal)])


def _chosen(shared: Shared) -> list[str]:
    """Those of seeds, reading and scale that the command line gives."""
    source = click.get_current_context().get_parameter_source
    given = [name for name in ("reading", "scale") if source(name) != ParameterSource.DEFAULT]
    return [*given, "seeds"] if shared.seeds or shared.first_seed else given


def _report(prepared: "Sweep", shared: Shared, files: list[str]) -> int:
    runs = shared.runner.get(prepared.all_requests)
    if shared.as_json:
        print_json({"backend": shared.backend, "runs": list(map(plain_run, runs)), "files": files})
    else:
        click.echo("\n".join(files))
    return conclude(runs)


def _parse_goal(text: str, usual: "Goal | None") -> "Goal":
    from ..experiments.definition.experiment import Goal

    match = re.fullmatch(
        r"\s*(\w+)\s*(?:([<>])\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?))?\s*", text
    )
    if not match:
        raise UserError(
            f"--metric takes NAME, 'NAME>X' or 'NAME<X' with X in SI units, not {text!r}."
        )
    name, sign, bound = match.groups()
    if not sign:
        return usual if usual and usual.metric == name else Goal(name)
    return Goal(name, above=float(bound)) if sign == ">" else Goal(name, below=float(bound))


def _save(prepared: "Sweep", data: Any, goal: "Goal") -> list[Path]:
    from ..experiments.exploration.sweeps import labelled_table
    from ..experiments.store.fingerprint import code_fingerprint
    from ..foundation.hashing import digest

    study = prepared.study
    # Named by all that decides its content, so that one sweep never replaces another.
    key = digest(
        repr((goal, study.scale)),
        labelled_table(data).to_csv(),
        code_fingerprint("rewardspikes.figures.sweeps"),
        *(request.key for request in prepared.all_requests),
    )
    stem = "-".join([prepared.experiment, *prepared.design.names[:4], key[:8]])
    folder = study.runner.store.folder / "sweeps" / study.model.name
    paths = [folder / f"{stem}.{suffix}" for suffix in ("png", "pdf", "csv", "nc")]
    if not is_sealed(paths):
        from ..figures.sweeps import save_sweep  # slow to import

        save_sweep(data, goal, study.model.readings[study.reading].warning, paths)
        seal(paths)
    return paths


def _plain(values: Mapping[str, Any]) -> dict[str, Any]:
    from ..experiments.definition.values import hashable

    return {name: hashable(value) for name, value in values.items()}


def _print_points(prepared: "Sweep") -> None:
    from ..experiments.definition.values import format_list, format_value

    def text(value: Any) -> str:
        return format_list(value) if isinstance(value, tuple) else format_value(value)

    rows = [["point", *prepared.design.names, ""]]
    points = zip(prepared.design.points, prepared.requests, strict=True)
    for number, (point, requests) in enumerate(islice(points, _MOST_POINTS_SHOWN), 1):
        rows.append([str(number), *map(text, point.values()), "" if requests else "skipped"])
    print_table(rows)
    if (more := len(prepared.requests) - _MOST_POINTS_SHOWN) > 0:
        click.echo(f"And {more} more, which --json lists.")
    if prepared.fixed:
        click.echo(f"Set: {'; '.join(f'{k} = {text(v)}' for k, v in prepared.fixed.items())}.")


def _print_plan(prepared: "Sweep", shared: Shared) -> int:
    from ..experiments.store.inventory import typical_size

    requests = list(dict.fromkeys(prepared.all_requests))
    plan = shared.runner.plan(requests)
    size, measured = typical_size(shared.runner.store, requests[0])
    summary = {
        "points": len(prepared.design.points),
        "runs": len(requests),
        "stored": len(requests) - plan.runs,
        "new": plan.runs,
        "seconds": plan.seconds,
        "bytes": size * plan.runs,
    }
    if shared.as_json:
        points = [_plain(point) for point in prepared.design.points]
        skipped = [index for index, own in enumerate(prepared.requests) if not own]
        parsed = {"points": points, "skipped": skipped, "set": _plain(prepared.fixed)}
        parsed["seeds"] = list(prepared.seeds)
        print_json({"backend": shared.backend, "runs": [], "plan": summary, **parsed})
    else:
        _print_points(prepared)
        click.echo(
            "{points} points make {runs} runs, of which {stored} are stored.".format(**summary)
        )
        click.echo(f"To simulate: {plan}.")
        click.echo(f"Disk: {'about' if measured else 'at least'} {summary['bytes'] / 1e6:.3g} MB.")
    return 0
