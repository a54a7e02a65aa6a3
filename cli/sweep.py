"""`sweep`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..experiments.definition.catalogue import find_experiment
from ..foundation.errors import UserError
from .options import Shared, parameter_options, read_changes, shared_options, split_assignment
from .output import conclude, plain_run, print_json

if TYPE_CHECKING:
    from ..experiments.definition.experiment import Goal
    from ..experiments.exploration.sweeps import Sweep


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
    "--points", type=click.Path(path_type=Path), metavar="FILE.csv", help="One point in each row."
)
@click.option(
    "--metric", metavar="NAME[>X]", help="What to draw, and what a success is: 'score>0.7'."
)
@click.option(
    "--dry-run", is_flag=True, help="Print the runs, the time and the disk; simulate nothing."
)
@parameter_options
@shared_options
def sweep(
    shared: Shared, name: str, vary: tuple[str, ...], sobol: int | None, points: Path | None,
    metric: str | None, dry_run: bool, **changes: Any,
) -> int:  # fmt: skip
    """Vary parameters of an experiment, and draw where it works."""
    from ..experiments.definition.experiment import Goal
    from ..experiments.exploration.sweeps import Sweep, check_metric, design

    model, experiment = find_experiment(name)
    definition, study = model.experiment(experiment), shared.study(model)
    varied = [split_assignment("--vary", text) for text in vary]
    if len(dict(varied)) < len(varied):
        raise UserError("A parameter is varied twice. Give all its values in one --vary.")
    goal = _parse_goal(metric, definition.goal) if metric else definition.goal
    where = design(definition.parameters, dict(varied), points, sobol, len(study.seeds(1)))
    prepared = Sweep.prepare(
        study, experiment, where, read_changes(definition.parameters, **changes)
    )
    if dry_run:
        return _print_plan(prepared, shared)
    data = prepared.run()
    goal = goal or Goal(str(next(iter(data.data_vars))))
    check_metric(data, goal.metric)
    files = [str(path) for path in _save(prepared, data, goal)]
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
    from ..experiments.exploration.sweeps import tidy
    from ..experiments.store.fingerprint import code_fingerprint
    from ..foundation.hashing import digest

    study = prepared.study
    # Named by all that decides its content, so that one sweep never replaces another.
    key = digest(
        repr((goal, study.scale)),
        tidy(data).to_csv(),
        code_fingerprint("rewardspikes.figures.sweeps"),
        *(request.key for request in prepared.all_requests),
    )
    stem = "-".join([prepared.experiment, *prepared.design.names[:4], key[:8]])
    folder = study.runner.store.folder / "sweeps" / study.model.name
    paths = [folder / f"{stem}.{suffix}" for suffix in ("png", "pdf", "csv", "nc")]
    if not all(path.exists() for path in paths):
        from ..figures.sweeps import save_sweep  # slow to import

        save_sweep(data, goal, study.model.readings[study.reading].warning, paths)
    return paths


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
        print_json({"backend": shared.backend, "runs": [], "plan": summary})
    else:
        click.echo(
            "{points} points make {runs} runs, of which {stored} are stored.".format(**summary)
        )
        click.echo(f"To simulate: {plan}.")
        click.echo(f"Disk: {'about' if measured else 'at least'} {summary['bytes'] / 1e6:.3g} MB.")
    return 0
