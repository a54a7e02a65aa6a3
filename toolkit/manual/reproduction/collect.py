"""Makes one paper's runs, and turns them into its tables and compact pictures."""

import platform
import re
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from PIL import Image

from rewardspikes.analyses.claims import Outcome, claims_of, judge_claims
from rewardspikes.definition.values import format_value
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.figures.publish import publish
from rewardspikes.figures.render import files_of, find_figure
from rewardspikes.foundation.errors import UserError
from rewardspikes.manual.reproduction.costs import remaining_costs
from rewardspikes.manual.reproduction.fittings import explore
from rewardspikes.manual.reproduction.studies import (
    REMAINING,
    Fitting,
    FollowUpSweep,
    Part,
    Plan,
    study_of,
)
from rewardspikes.manual.reproduction.tables import grouped, read_table, write_table
from rewardspikes.simulation.toolchain import toolchain
from rewardspikes.store.cpu_time import recorded_times
from rewardspikes.store.requests import Request

_SHRINK = 0.55
_LARGEST_TABLE = 30_000
"""In bytes. A larger table of a figure is a recording, and stays out of the repository."""


def collect(plan: Plan, names: Collection[str], runner: Runner, folder: Path) -> None:
    """Replaces the rows of each named piece as it finishes, and keeps those of the others."""
    collector = _Collector(plan, runner, folder)
    for fitting in plan.fittings:
        if fitting.name in names:
            collector.add_fitting(fitting)
    for part in plan.parts:
        if part.name in names:
            collector.add_part(part)
    for rescue in plan.rescues:
        if rescue.name in names:
            collector.add_rescue(rescue)
    if REMAINING in names:
        collector.keep("remaining", REMAINING, remaining_costs(plan, runner, collector.seconds))


class _Collector:
    def __init__(self, plan: Plan, runner: Runner, folder: Path) -> None:
        self.plan, self.runner, self.folder = plan, runner, folder
        self.seconds: dict[Request, float] = {}
        folder.mkdir(parents=True, exist_ok=True)

    def keep(self, table: str, name: str, rows: Iterable[dict[str, Any]]) -> None:
        path = self.folder / f"{table}.csv"
        pieces: Any = grouped(read_table(path), "part")
        pieces[name] = [{"part": name, **row} for row in rows]
        write_table(path, [row for known in self.plan.names for row in pieces.get(known, ())])

    def add_fitting(self, fitting: Fitting) -> None:
        found = explore(fitting, self.runner)
        _shrink(found.picture, self.folder / f"{fitting.name}.png")
        found.table.to_csv(self.folder / f"{fitting.name}.csv", index=False, float_format="%.5g")
        row = {"arguments": fitting.arguments, "points": len(found.table), "winner": found.winner}
        self.keep("fittings", fitting.name, [row])

    def add_part(self, part: Part) -> None:
        study = study_of(self.plan.model, self.runner, part.reading, part.scale, part.seeds)
        study = replace(study, changes=part.fixed)
        figures = list(study.model.figures if part.figures is None else part.figures)
        needs = [claim.needs for claim in claims_of(study.model, part.claims)]
        study.gather([*needs, *(find_figure(study, name).needs for name in figures)])
        publish(self.runner, [(study, figures)])
        before = self._shown()
        self.keep("figures", part.name, (self._figure(study, name) for name in figures))
        for name in before - self._shown():
            (self.folder / name).unlink(missing_ok=True)
        rows = (
            {"reading": part.reading, **_finding(outcome), **_wording(study, outcome)}
            for outcome in judge_claims(study, part.claims)
        )
        self.keep("claims", part.name, rows)
        self._count(part.name)

    def add_rescue(self, rescue: FollowUpSweep) -> None:
        prepared, ids = (
            rescue.prepare(self.plan.model, self.runner),
            [*rescue.claims, *rescue.keeping],
        )
        self.runner.get(prepared.all_requests)
        rows = (
            {"point": ", ".join(f"{k}={format_value(v)}" for k, v in written.items())}
            | _finding(outcome)
            for written, point in zip(rescue.points, prepared.design.points, strict=True)
            for outcome in judge_claims(prepared.at(prepared.study, point), ids)
        )
        self.keep("rescues", rescue.name, rows)
        self._count(rescue.name)

    def _shown(self) -> set[str]:
        rows = read_table(self.folder / "figures.csv")
        return {row[column] for row in rows for column in ("picture", "numbers")} - {""}

    def _figure(self, study: Study, name: str) -> dict[str, Any]:
        picture, _, numbers = files_of(study, name)
        _shrink(picture, self.folder / picture.name)
        if kept := numbers.stat().st_size <= _LARGEST_TABLE:
            shutil.copy(numbers, self.folder)
        return {
            "reading": study.reading,
            "figure": name,
            "title": find_figure(study, name).title,
            "picture": picture.name,
            "numbers": numbers.name * kept,
            "command": study.command("figures", f"{study.model.name}.{name}"),
        }

    def _count(self, name: str) -> None:
        """The runs that no earlier part has used."""
        times = recorded_times(self.runner.store)
        new = [run for run in self.runner.runs if run.request not in self.seconds]
        if any(run.request.key not in times for run in new):
            raise UserError("Some stored runs have no CPU time on record. Give an empty --out.")
        self.seconds |= {run.request: times[run.request.key] for run in new}
        row = {
            "runs": len(new),
            "failed": sum(bool(run.failure) for run in new),
            "seconds": float(sum(self.seconds[run.request] for run in new)),
            "machine": _machine(),
        }
        self.keep("costs", name, [row])


def _shrink(picture: Path, copy: Path) -> None:
    with Image.open(picture) as image:
        size = round(_SHRINK * image.width), round(_SHRINK * image.height)
        image.convert("RGB").resize(size, Image.Resampling.BOX).save(copy, optimize=True)


def _finding(outcome: Outcome) -> dict[str, Any]:
    found, provenance = outcome.plain(), outcome.provenance
    low, high = found["interval"] or (None, None)
    return {
        "claim": found["id"],
        "scale": provenance.scale,
        "verdict": found["verdict"],
        "estimate": found["estimate"],
        "low": low,
        "high": high,
        "seeds": " to ".join(map(str, dict.fromkeys(provenance.seeds))),
        "runs": provenance.runs,
        "failed": provenance.failed,
    }


def _wording(study: Study, outcome: Outcome) -> dict[str, str]:
    claim = outcome.claim
    return {
        "statement": claim.statement,
        "paper": claim.paper,
        "criterion": claim.criterion,
        "note": outcome.finding.note,
        "command": study.command("claims", f"{study.model.name}.{claim.id}"),
    }


def _machine() -> str:
    tools, name = toolchain(), platform.machine()
    with suppress(OSError, IndexError):
        name = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return f"{name} with {8 * tools.vector_bytes}-bit vectors and {tools.version}"
