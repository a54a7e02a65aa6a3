"""`arena`."""

import math
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import run_options
from rewardspikes.cli.output import conclude, interval, print_json, print_table

if TYPE_CHECKING:
    from rewardspikes.experiments.options import RunOptions


@click.command()
@click.option(
    "--agent",
    "agents",
    multiple=True,
    metavar="NAME",
    help="A learner; repeatable.  [default: all]",
)
@click.option(
    "--env",
    "envs",
    multiple=True,
    metavar="ID",
    help="A Gymnasium task, or your own as module:Name-v0; repeatable.  [default: the suite]",
)
@click.option("--steps", type=int, metavar="N", help="The budget of task steps for each run.")
@click.option("--tune", is_flag=True, help="First search for each learner's setting again.")
@run_options
def arena(options: "RunOptions", as_json: bool, **given: Any) -> int:
    """Train every rule on the same tasks, with the same budget and each with its control."""
    from rewardspikes.experiments.arena_results import run_arena
    from rewardspikes.figures.report import write_report

    result = run_arena(options, **given)
    results = result.tables.results.to_dict("records")
    overall = result.tables.overall.to_dict("records")
    files = [str(path) for path in result.files]
    if as_json:
        parts = {"results": list(map(_plain, results)), "overall": list(map(_plain, overall))}
        agents_table = result.tables.agents.to_dict("records")
        print_json({"backend": options.backend, **parts, "agents": agents_table, "files": files})
    else:
        click.echo(f"arena: {result.arena.steps} task steps for each run, on {options.backend}")
        _print_results(results)
        if len(result.arena.tasks) > 1 and overall:
            click.echo("\nThe interquartile mean of normalised return, over all tasks:")
            header = ["agent", "IQM", "95% interval", "control", "seeds"]
            print_table([header, *map(_summary, overall)])
        click.echo("\n".join(["", *files]))
    click.echo(f"Report: {write_report(options.store.folder)}", err=True)
    return conclude(result.runs)


def _plain(row: dict[Any, Any]) -> dict[str, Any]:
    plain = dict(row)
    for prefix in ("", "control_"):
        bounds = plain.pop(f"{prefix}low"), plain.pop(f"{prefix}high")
        plain[f"{prefix}interval"] = interval(*bounds)
    return plain


def _print_results(results: list[dict[Any, Any]]) -> None:
    header = ["agent", "return", "95% interval", "control", "normalised", "steps to 0.5"]
    header += ["seeds", ""]
    for env in dict.fromkeys(row["env"] for row in results):
        own = [row for row in results if row["env"] == env]
        click.echo(f"\n{env}: chance {_number(own[0]['chance'])}, best {_number(own[0]['best'])}")
        if fitting := [_cells(row) for row in own if row["status"] == "ok"]:
            print_table([header, *fitting], "  ")
        for row in own:
            if row["status"] == "misfit":
                click.echo(f"  {row['agent']} is a misfit. {row['reason']}")
    click.echo("\n* marks a learner whose interval lies above both chance and its control.")


def _number(value: float, form: str = ".4g") -> str:
    return f"{value:{form}}" if math.isfinite(value) else "-"


def _range(row: dict[Any, Any], form: str) -> str:
    return f"{row['low']:{form}} to {row['high']:{form}}" if math.isfinite(row["low"]) else "-"


def _cells(row: dict[Any, Any]) -> list[str]:
    returns = _number(row["return"]), _range(row, ".4g"), _number(row["control"])
    scaled = _number(row["normalised"], "z.2f"), _number(row["steps_to_criterion"], ".0f")
    return [row["agent"], *returns, *scaled, _seeds(row), "*" if row["learns"] else ""]


def _summary(row: dict[Any, Any]) -> list[str]:
    scores = f"{row['iqm']:z.2f}", _range(row, "z.2f"), f"{row['control']:z.2f}"
    return [row["agent"], *scores, _seeds(row)]


def _seeds(row: dict[Any, Any]) -> str:
    return f"{row['seeds']} (runs failed: {row['failed']})" if row["failed"] else str(row["seeds"])
