"""`sweep --dry-run`."""

from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from ..foundation.files import check_writable
from .options import Shared
from .output import print_json, print_table

if TYPE_CHECKING:
    from ..experiments.exploration.claim_maps import ClaimMap
    from ..experiments.exploration.sweeps import Sweep

_MOST_POINTS_SHOWN = 200


def plain_values(values: Mapping[str, Any]) -> dict[str, Any]:
    from ..experiments.definition.values import hashable

    return {name: hashable(value) for name, value in values.items()}


def value_text(value: Any) -> str:
    from ..experiments.definition.values import format_list, format_value

    return format_list(value) if isinstance(value, tuple) else format_value(value)


def _print_points(prepared: "Sweep | ClaimMap") -> None:
    rows = [["point", *prepared.design.names, ""]]
    points = zip(prepared.design.points, prepared.requests, strict=True)
    for number, (point, requests) in enumerate(islice(points, _MOST_POINTS_SHOWN), 1):
        rows.append([str(number), *map(value_text, point.values()), "" if requests else "skipped"])
    print_table(rows)
    if (more := len(prepared.requests) - _MOST_POINTS_SHOWN) > 0:
        click.echo(f"And {more} more, which --json lists.")
    if prepared.fixed:
        settings = (f"{name} = {value_text(value)}" for name, value in prepared.fixed.items())
        click.echo(f"Set: {'; '.join(settings)}.")


def print_plan(prepared: "Sweep | ClaimMap", shared: Shared) -> int:
    from ..experiments.store.inventory import typical_size

    requests = list(dict.fromkeys(prepared.all_requests))
    check_writable(shared.runner.store.folder)
    plan = shared.runner.plan(requests)
    size, measured = typical_size(shared.runner.store, requests[0]) if requests else (0, True)
    summary = {
        "points": len(prepared.design.points),
        "runs": len(requests),
        "stored": len(requests) - plan.runs,
        "new": plan.runs,
        "seconds": plan.seconds,
        "bytes": size * plan.runs,
    }
    if shared.as_json:
        points = [plain_values(point) for point in prepared.design.points]
        skipped = [index for index, own in enumerate(prepared.requests) if not own]
        parsed = {"points": points, "skipped": skipped, "set": plain_values(prepared.fixed)}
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
