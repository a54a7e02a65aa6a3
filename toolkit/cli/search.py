"""`search`."""

import json
import textwrap
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import (
    parameter_options,
    read_varied,
    repeatable,
    run_options,
)
from rewardspikes.cli.output import (
    conclude,
    interval,
    print_json,
    print_table,
)

if TYPE_CHECKING:
    from rewardspikes.experiments.options import RunOptions


@click.command()
@click.argument("name", metavar="MODEL[.EXPERIMENT]")
@repeatable("--vary", metavar="NAME=VALUES", help="LOW:HIGH or LOW:HIGH:log, or the choices A,B,C")
@click.option("--maximise", "--maximize", metavar="METRIC", help="Aim at a high mean of this.")
@click.option("--minimise", "--minimize", metavar="METRIC", help="Aim at a low one.")
@click.option("--claims", metavar="ID,ID", help="Aim at meeting all these claims.")
@click.option(
    "--trials", type=int, default=48, show_default=True, metavar="N", help="Candidates to try."
)
@parameter_options
@run_options
def search(
    options: "RunOptions", name: str, vary: tuple[str, ...], as_json: bool, **given: Any
) -> int:
    """Search for the best values, and write them as a reading that is marked as fitted.

    The seeds, 16 unless told otherwise, only judge the winner. The candidates run on others.
    """
    from rewardspikes.analyses.claims import claims_of, worded
    from rewardspikes.definition.catalogue import find_model
    from rewardspikes.definition.values import format_value
    from rewardspikes.experiments.exploring import prepare_search
    from rewardspikes.figures.searches import conclusion, save_search

    data = prepare_search(options, name, read_varied(vary), **given).run()
    files, best = [str(path) for path in save_search(data)], json.loads(data.best_parameters)
    table: Any = data["verdict"].to_pandas() if "verdict" in data else None
    verdicts = {} if table is None else table.to_dict("index")
    if as_json:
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
                "backend": options.backend,
                "files": files,
            }
        )
    else:
        click.echo(f"The best of {data.trials} candidates to {data.goal}:")
        units = {key: "" if data[key].units == "1" else data[key].units for key in best}
        print_table([(key, f"{format_value(v)} {units[key]}") for key, v in best.items()], "  ")
        if verdicts:
            rows = [
                (claim.id, *(worded(side, claim.kind) for side in verdicts[claim.id].values()))
                for claim in claims_of(find_model(data.model), list(verdicts))
            ]
            print_table([("claim", data.start_reading, "winner"), *rows], "  ")
        click.echo(textwrap.fill(conclusion(data), 100))
        click.echo("\n".join([data.reading, *files]))
    conclude(options.runner.runs, shown=0)  # a candidate that diverges is a finding, not a failure
    return int(bool(data.failed))


def _estimate(bounds: Any) -> dict[str, Any]:
    value, low, high = bounds.values.tolist()
    return {"value": value, "interval": interval(low, high)}
