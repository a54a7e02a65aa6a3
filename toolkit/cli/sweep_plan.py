"""`sweep --dry-run`."""

from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from rewardspikes.cli.options import CommonOptions
from rewardspikes.cli.output import print_json, print_table
from rewardspikes.foundation.files import check_writable

if TYPE_CHECKING:
    from rewardspikes.exploration.claim_maps import ClaimMap
    from rewardspikes.exploration.sweeps import Sweep

_MAX_POINTS_SHOWN = 200


def plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    from rewardspikes.definition.values import hashable

    return {name: hashable(value) for name, value in values.items()}


def value_text(value: Any) -> str:
    from rewardspikes.definition.values import format_list, format_value

    return format_list(value) if isinstance(value, tuple) else format_value(value)


def _print_points(prepared: "Sweep | ClaimMap") -> None:
    rows = [["point", *prepared.design.names, ""]]
    points = zip(prepared.design.points, prepared.requests, strict=True)
    for number, (point, requests) in enumerate(islice(points, _MAX_POINTS_SHOWN), 1):
        rows.append([str(number), *map(value_text, point.values()), "" if requests else "skipped"])
    print_table(rows)
    if (more := len(prepared.requests) - _MAX_POINTS_SHOWN) > 0:
        click.echo(f"And {more} more, which --json lists.")
    if prepared.fixed:
        settings = (f"{name} = {value_text(value)}" for name, value in prepared.fixed.items())
        click.echo(f"Set: {'; '.join(settings)}.")


def print_plan(prepared: "Sweep | ClaimMap", common: CommonOptions) -> int:
    from rewardspikes.store.inventory import typical_size

    requests = list(dict.fromkeys(prepared.all_requests))
    check_writable(common.runner.store.folder)
    plan = common.runner.plan(requests)
    size, measured = typical_size(common.runner.store, requests[0]) if requests else (0, True)
    summary = {
        "points": len(prepared.design.points),
        "runs": len(requests),
        "stored": len(requests) - plan.runs,
        "new": plan.runs,
        "seconds": plan.seconds,
        "bytes": size * plan.runs,
    }
    if common.as_json:
        points = [plain_values(point) for point in prepared.design.points]
        skipped = [index for index, own in enumerate(prepared.requests) if not own]
        parsed = {"points": points, "skipped": skipped, "set": plain_values(prepared.fixed)}
        parsed["seeds"] = list(prepared.seeds)
        print_json({"backend": common.backend, "runs": [], "plan": summary, **parsed})
    else:
        _print_points(prepared)
        click.echo(
            "{points} points make {runs} runs, of which {stored} are stored.".format(**summary)
        )
        click.echo(f"To simulate: {plan}.")
        click.echo(f"Disk: {'about' if measured else 'at least'} {summary['bytes'] / 1e6:.3g} MB.")
    return 0
