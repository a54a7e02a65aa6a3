"""`sweep`."""

from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import PATH, parameter_options, read_varied, repeatable, run_options
from rewardspikes.cli.output import conclude, interval, plain_run, print_json, print_table
from rewardspikes.foundation.files import check_writable

if TYPE_CHECKING:
    from rewardspikes.experiments.options import RunOptions
    from rewardspikes.exploration.claim_maps import ClaimMap
    from rewardspikes.exploration.sweeps import Sweep

_INDEX = "{:.2f} ({:.2f} to {:.2f})"
_MAX_POINTS_SHOWN = 200


@click.command()
@click.argument("name", metavar="MODEL.EXPERIMENT")
@repeatable("--vary", metavar="NAME=VALUES", help="A,B,C or LOW:HIGH:COUNT or LOW:HIGH:COUNT:log")
@click.option(
    "--sobol",
    "samples",
    type=int,
    metavar="N",
    help="Quasi-random samples of the ranges that have no count.",
)
@click.option(
    "--points", type=PATH, metavar="FILE", help="A CSV or .xlsx file with one point in each row."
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
@run_options
def sweep(
    options: "RunOptions",
    name: str,
    vary: tuple[str, ...],
    dry_run: bool,
    as_json: bool,
    **given: Any,
) -> int:
    """Vary parameters of an experiment, and draw where it works or what matters.

    With --claims, the model's name is enough.
    """
    from rewardspikes.experiments.exploring import prepare_sweep, write_sweep
    from rewardspikes.exploration.sweep_kinds import run_for_goal
    from rewardspikes.exploration.sweeps import Sweep

    prepared, goal = prepare_sweep(options, name, read_varied(vary), dry_run=dry_run, **given)
    if dry_run:
        return _print_plan(prepared, options, as_json)
    if isinstance(prepared, Sweep):
        data, goal = run_for_goal(prepared, goal)
        more = _sensitivity(data, as_json) if "bound" in data.dims else {}
        paths = write_sweep(prepared, data, goal) if goal else []
    else:
        from rewardspikes.figures.claim_maps import save_claim_map

        data = prepared.run()
        more, paths = _verdicts(prepared, data, as_json), save_claim_map(prepared, data)
    runs, files = options.runner.get(prepared.all_requests), [str(path) for path in paths]
    if as_json:
        listed = list(map(plain_run, runs))
        print_json({"backend": options.backend, "runs": listed, "files": files, **more})
    else:
        click.echo("\n".join(files))
    return conclude(runs)


def _sensitivity(data: Any, as_json: bool) -> dict[str, Any]:
    """Prints the indices, or gives them for the JSON."""
    kinds, rows, indices = ("first", "total"), [], {}
    for name in data["parameter"].values.tolist():
        own = {kind: data[kind].sel(parameter=name).values.tolist() for kind in kinds}
        rows.append([name, *(_INDEX.format(*own[kind]) for kind in kinds)])
        indices[name] = {kind: own[kind][0] for kind in kinds}
        indices[name] |= {f"{kind}_interval": interval(*own[kind][1:]) for kind in kinds}
    share, low, high = data["seed_share"].values.tolist()
    if not as_json:
        basis = f"{data.samples} samples, with 95% intervals"
        click.echo(f"Shares of the variance in {data.metric}, from {basis}:")
        seeds = ["seeds alone", "", _INDEX.format(share, low, high)]
        print_table([["", "first order", "total"], *rows, seeds], "  ")
    seed_share = {"value": share, "interval": interval(low, high)}
    return {"sensitivity": indices, "seed_share": seed_share, "samples": int(data.samples)}


def _verdicts(prepared: "ClaimMap", data: Any, as_json: bool) -> dict[str, Any]:
    """Prints the verdicts, or gives them for the JSON."""
    from rewardspikes.analyses.claims import worded

    kinds = {claim.id: claim.kind for claim in prepared.claims}
    ids = list(kinds)
    names = "verdict", "estimate", "low", "high", "n_seeds", "n_failed"
    columns = (data[name].values.reshape(-1, len(ids)).tolist() for name in names)
    listed, rows = [], [[*prepared.design.names, *ids]]
    for point, *own in zip(prepared.design.points, *columns, strict=True):
        rows.append(list(map(_value_text, point.values())))
        for claim, verdict, estimate, low, high, seeds, failed in zip(ids, *own, strict=True):
            wording = worded(verdict, kinds[claim])
            rows[-1].append(f"{wording} ({failed} failed)" if failed else wording)
            found = {"verdict": verdict, "estimate": estimate, "interval": interval(low, high)}
            found |= {"seeds": seeds, "failed": failed}
            listed.append({"id": claim, "parameters": _plain_values(point), **found})
    if not as_json:
        print_table(rows)
    return {"claims": listed}


def _print_plan(prepared: "Sweep | ClaimMap", options: "RunOptions", as_json: bool) -> int:
    from rewardspikes.store.inventory import typical_size

    requests = list(dict.fromkeys(prepared.all_requests))
    check_writable(options.store.folder)
    plan = options.runner.plan(requests)
    size, measured = typical_size(options.store, requests[0]) if requests else (0, True)
    summary = {
        "points": len(prepared.design.points),
        "runs": len(requests),
        "stored": len(requests) - plan.runs,
        "new": plan.runs,
        "seconds": plan.seconds,
        "bytes": size * plan.runs,
    }
    if as_json:
        points = [_plain_values(point) for point in prepared.design.points]
        skipped = [index for index, own in enumerate(prepared.requests) if not own]
        parsed = {"points": points, "skipped": skipped, "set": _plain_values(prepared.fixed)}
        parsed["seeds"] = list(prepared.seeds)
        print_json({"backend": options.backend, "runs": [], "plan": summary, **parsed})
    else:
        _print_points(prepared)
        click.echo(
            "{points} points make {runs} runs, of which {stored} are stored.".format(**summary)
        )
        click.echo(f"To simulate: {plan}.")
        click.echo(f"Disk: {'about' if measured else 'at least'} {summary['bytes'] / 1e6:.3g} MB.")
    return 0


def _print_points(prepared: "Sweep | ClaimMap") -> None:
    rows = [["point", *prepared.design.names, ""]]
    points = zip(prepared.design.points, prepared.requests, strict=True)
    for number, (point, requests) in enumerate(islice(points, _MAX_POINTS_SHOWN), 1):
        rows.append([str(number), *map(_value_text, point.values()), "" if requests else "skipped"])
    print_table(rows)
    if (more := len(prepared.requests) - _MAX_POINTS_SHOWN) > 0:
        click.echo(f"And {more} more, which --json lists.")
    if prepared.fixed:
        settings = (f"{name} = {_value_text(value)}" for name, value in prepared.fixed.items())
        click.echo(f"Set: {'; '.join(settings)}.")


def _plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    from rewardspikes.definition.values import hashable

    return {name: hashable(value) for name, value in values.items()}


def _value_text(value: Any) -> str:
    from rewardspikes.definition.values import format_list, format_value

    return format_list(value) if isinstance(value, tuple) else format_value(value)
