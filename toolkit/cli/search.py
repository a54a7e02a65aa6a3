"""`search`."""

import json
import textwrap
from typing import Any

import click

from rewardspikes.cli.options import (
    CommonOptions,
    common_options,
    parameter_options,
    read_changes,
    read_varied,
)
from rewardspikes.cli.output import conclude, interval, print_json, print_table


@click.command()
@click.argument("name", metavar="MODEL[.EXPERIMENT]")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=VALUES",
    help="LOW:HIGH or LOW:HIGH:log, or the choices A,B,C; repeatable.",
)
@click.option("--maximise", "--maximize", metavar="METRIC", help="Aim at a high mean of this.")
@click.option("--minimise", "--minimize", metavar="METRIC", help="Aim at a low one.")
@click.option("--claims", metavar="ID,ID", help="Aim at meeting all these claims.")
@click.option(
    "--trials", type=int, default=48, show_default=True, metavar="N", help="Candidates to try."
)
@parameter_options
@common_options
def search(
    common: CommonOptions,
    name: str,
    vary: tuple[str, ...],
    maximise: str | None,
    minimise: str | None,
    claims: str | None,
    trials: int,
    **changes: Any,
) -> int:
    """Search for the best values, and write them as a reading that is marked as fitted.

    The seeds, 16 unless told otherwise, only judge the winner. The candidates run on others.
    """
    from rewardspikes.definition.values import format_value
    from rewardspikes.exploration.questions import find_subject
    from rewardspikes.exploration.search import Search
    from rewardspikes.figures.searches import conclusion, save_search

    model, experiment = find_subject(name, may_be_model=True)
    study = common.study(model)
    fixed = read_changes(study.parameters(experiment if claims is None else None), **changes)
    aim = {"maximise": maximise, "minimise": minimise, "claims": claims}
    data = Search.prepare(study, experiment, read_varied(vary), trials, fixed, **aim).run()
    files, best = [str(path) for path in save_search(data)], json.loads(data.best_parameters)
    table: Any = data["verdict"].to_pandas() if "verdict" in data else None
    verdicts = {} if table is None else table.to_dict("index")
    if common.as_json:
        winner, start = (
            {"seeds": data.fresh_seeds, "failed": failed}
            for failed in (data.failed, data.start_failed)
        )
        print_json(
            {
                "best": {"parameters": best, **_estimate(data["best"]), **winner},
                "start": {"reading": data.start_reading, **_estimate(data["start"]), **start},
                "gain": {"shown": bool(data.improves), **_estimate(data["gain"])},
                "claims": verdicts,
                "trials": data.trials,
                "reading": data.reading,
                "backend": common.backend,
                "files": files,
            }
        )
    else:
        click.echo(f"The best of {data.trials} candidates to {data.goal}:")
        units = {key: data[key].attrs["units"] for key in best}
        rows = [(k, format_value(v) + f" {units[k]}" * (units[k] != "1")) for k, v in best.items()]
        print_table(rows, "  ")
        if verdicts:
            rows = [(claim, *sides.values()) for claim, sides in verdicts.items()]
            print_table([("claim", data.start_reading, "winner"), *rows], "  ")
        click.echo(textwrap.fill(conclusion(data), 100))
        click.echo("\n".join([data.reading, *files]))
    conclude(common.runner.runs, shown=0)  # a candidate that diverges is a finding, not a failure
    return int(bool(data.failed))


def _estimate(bounds: Any) -> dict[str, Any]:
    value, low, high = bounds.values.tolist()
    return {"value": value, "interval": interval(low, high)}
