"""`sweep`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import (
    CommonOptions,
    common_options,
    parameter_options,
    read_changes,
    read_varied,
)
from rewardspikes.cli.output import conclude, interval, plain_run, print_json, print_table
from rewardspikes.cli.sweep_plan import plain_values, print_plan, value_text
from rewardspikes.foundation.errors import UserError
from rewardspikes.foundation.hashing import digest
from rewardspikes.foundation.outputs import is_as_written, output_paths

if TYPE_CHECKING:
    from rewardspikes.definition.experiment import Goal
    from rewardspikes.exploration.claim_maps import ClaimMap
    from rewardspikes.exploration.sweeps import Sweep

_INDEX = "{:.2f} ({:.2f} to {:.2f})"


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
    "--sensitivity",
    type=int,
    metavar="N",
    help="Sobol indices of the metric, from N samples of the ranges.",
)
@click.option("--claims", metavar="ID,ID", help="Judge these claims at each point.")
@click.option(
    "--dry-run", is_flag=True, help="Print the points, the time and the disk; simulate nothing."
)
@parameter_options
@common_options
def sweep(
    common: CommonOptions,
    name: str,
    vary: tuple[str, ...],
    sobol: int | None,
    points: Path | None,
    sheet: str | None,
    decimal: str | None,
    metric: str | None,
    sensitivity: int | None,
    claims: str | None,
    dry_run: bool,
    **changes: Any,
) -> int:
    """Vary parameters of an experiment, and draw where it works or what matters.

    With --claims, the model's name is enough.
    """
    from rewardspikes.exploration import questions
    from rewardspikes.exploration.sweeps import Sweep

    model, experiment = questions.find_subject(name, may_be_model=claims is not None)
    if claims is not None and metric:
        raise UserError("A claim has its own criterion. Leave out --metric or --claims.")
    study = common.study(model)
    usual = model.experiment(experiment).goal if experiment else None
    goal = _parse_goal(metric, usual) if metric else usual
    fixed = read_changes(study.parameters(experiment if claims is None else None), **changes)
    prepared = questions.prepare_sweep(
        study,
        experiment,
        read_varied(vary),
        fixed,
        points=points,
        samples=sobol,
        sensitivity=sensitivity,
        claims=claims,
        chosen=common.chosen(),
        decimal=decimal,
        sheet=sheet,
    )
    if isinstance(prepared, Sweep) and goal and metric:
        questions.check_goal(prepared, goal.metric, may_simulate=not dry_run)
    if dry_run:
        return print_plan(prepared, common)
    if not isinstance(prepared, Sweep):
        return _map_claims(prepared, common)
    data, goal = questions.run_for_goal(prepared, goal)
    indices = _sensitivity(data, common) if "bound" in data.dims else {}
    return _report(prepared, common, _save(prepared, data, goal) if goal else [], indices)


def _report(
    prepared: "Sweep | ClaimMap", common: CommonOptions, paths: list[Path], more: dict[str, Any]
) -> int:
    runs, files = common.runner.get(prepared.all_requests), [str(path) for path in paths]
    if common.as_json:
        listed = list(map(plain_run, runs))
        print_json({"backend": common.backend, "runs": listed, "files": files, **more})
    else:
        click.echo("\n".join(files))
    return conclude(runs)


def _sensitivity(data: Any, common: CommonOptions) -> dict[str, Any]:
    """Prints the indices, or gives them for the JSON."""
    kinds, rows, indices = ("first", "total"), [], {}
    for name in data["parameter"].values.tolist():
        own = {kind: data[kind].sel(parameter=name).values.tolist() for kind in kinds}
        rows.append([name, *(_INDEX.format(*own[kind]) for kind in kinds)])
        indices[name] = {kind: own[kind][0] for kind in kinds}
        indices[name] |= {f"{kind}_interval": interval(*own[kind][1:]) for kind in kinds}
    share, low, high = data["seed_share"].values.tolist()
    if not common.as_json:
        basis = f"{data.samples} samples, with 95% intervals"
        click.echo(f"Shares of the variance in {data.metric}, from {basis}:")
        seeds = ["seeds alone", "", _INDEX.format(share, low, high)]
        print_table([["", "first order", "total"], *rows, seeds], "  ")
    seed_share = {"value": share, "interval": interval(low, high)}
    return {"sensitivity": indices, "seed_share": seed_share, "samples": int(data.samples)}


def _map_claims(prepared: "ClaimMap", common: CommonOptions) -> int:
    from rewardspikes.figures.claim_maps import save_claim_map

    data, ids = prepared.run(), [claim.id for claim in prepared.claims]
    names = "verdict", "estimate", "low", "high", "n_seeds", "n_failed"
    columns = (data[name].values.reshape(-1, len(ids)).tolist() for name in names)
    listed, rows = [], [[*prepared.design.names, *ids]]
    for point, *own in zip(prepared.design.points, *columns, strict=True):
        rows.append(list(map(value_text, point.values())))
        for claim, verdict, estimate, low, high, seeds, failed in zip(ids, *own, strict=True):
            rows[-1].append(f"{verdict} ({failed} failed)" if failed else verdict)
            found = {"verdict": verdict, "estimate": estimate, "interval": interval(low, high)}
            found |= {"seeds": seeds, "failed": failed}
            listed.append({"id": claim, "parameters": plain_values(point), **found})
    if not common.as_json:
        print_table(rows)
    return _report(prepared, common, save_claim_map(prepared, data), {"claims": listed})


def _parse_goal(text: str, usual: "Goal | None") -> "Goal":
    from rewardspikes.definition.experiment import Goal

    match = re.fullmatch(
        r"\s*(\w+)\s*(?:([<>])\s*([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?))?\s*", text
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
    from rewardspikes.exploration.sweeps import labelled_table
    from rewardspikes.store.fingerprint import code_fingerprint

    study = prepared.study
    settings = {request.parameters for request in prepared.all_requests}
    bounds = study.model.experiment(prepared.experiment).bounds_of(goal.metric, settings)
    goal = replace(goal, bounds=bounds)
    # Named by all that decides its content, so that one sweep never replaces another.
    key = digest(
        repr((goal, study.scale, prepared.design.logarithmic)),
        labelled_table(data).to_csv(),
        code_fingerprint("rewardspikes.figures.sweeps"),
        *(request.key for request in prepared.all_requests),
    )
    stem = "-".join(
        [
            prepared.experiment,
            *["sensitivity"] * ("bound" in data.dims),
            *prepared.design.names[:4],
            key[:8],
        ]
    )
    place = study.runner.store.folder / "sweeps" / study.model.name / stem
    paths = output_paths(place, ("png", "pdf", "csv", "nc"), key)
    if all(is_as_written(path, key) for path in paths):
        return paths
    from rewardspikes.figures.sweeps import save_sweep  # slow to import

    return save_sweep(data, goal, study.warning_of(study.reading_name), place, key)
