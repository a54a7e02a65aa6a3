"""Makes one paper's runs, and turns them into its tables and compact pictures."""

import csv
import json
import platform
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from PIL import Image

from rewardspikes.analyses.claims import Outcome, claims_of, judge_claims
from rewardspikes.analyses.plans import (
    FIRST_SEED,
    Fitting,
    FollowUpSweep,
    PublicationPlan,
    PublishedPart,
)
from rewardspikes.definition.catalogue import DEFAULT_READING, find_model
from rewardspikes.definition.values import format_value
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.study import Study
from rewardspikes.exploration.claim_maps import ClaimMap
from rewardspikes.exploration.sweep_kinds import prepare_sweep
from rewardspikes.figures.publish import publish
from rewardspikes.figures.render import files_of, find_figure
from rewardspikes.figures.report.published import PublishedResults, grouped
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.manual.markdown import ROOT
from rewardspikes.simulation.toolchain import toolchain
from rewardspikes.store.cpu_time import recorded_times
from rewardspikes.store.requests import Request

_SHRINK = 0.55
_LARGEST_TABLE = 30_000
"""In bytes. A larger table of a figure is a recording, and stays out of the repository."""


def chosen_parts(names: Sequence[str], plans: Mapping[str, PublicationPlan]) -> dict[str, set[str]]:
    """The parts of each model, from names "MODEL" or "MODEL.PART". No names mean all parts."""
    chosen: dict[str, set[str]] = {}
    for model, _, part in (name.partition(".") for name in names or plans):
        if model not in plans:
            raise unknown_name("model with published runs", model, plans)
        plan = plans[model]
        if part and part not in plan.names:
            raise unknown_name(f"part of {model}", part, plan.names)
        if commands := [f"`{command}`" for command in plan.lacking() if command]:
            raise UserError(f"{model} needs {' and '.join(commands)} first.")
        chosen.setdefault(model, set()).update([part] if part else plan.names)
    return chosen


class Collector:
    def __init__(self, model: str, plan: PublicationPlan, runner: Runner, folder: Path) -> None:
        self.model, self.plan, self.runner, self.folder = find_model(model), plan, runner, folder
        self._results, self._counted = PublishedResults(folder), set[Request]()

    def collect(self, names: Collection[str]) -> None:
        """Replaces the rows of each named part as it finishes, and keeps those of the others."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for fitting in self.plan.fittings:
            if fitting.name in names:
                self._add_fitting(fitting)
        for part in self.plan.parts:
            if part.name in names:
                self._add_part(part)
        for sweep in self.plan.follow_ups:
            if sweep.name in names:
                self._add_sweep(sweep)

    def prepare(self, sweep: FollowUpSweep) -> ClaimMap:
        prepared = prepare_sweep(
            self._study(DEFAULT_READING, sweep.scale, sweep.seeds),
            None,
            {},
            sweep.fixed,
            points=sweep.points,
            samples=None,
            sensitivity=None,
            claims=sweep.all_claims,
            chosen=(),
            decimal=None,
            sheet=None,
        )
        assert isinstance(prepared, ClaimMap)
        return prepared

    def _study(self, reading: str, scale: str, seeds: int) -> Study:
        chosen = tuple(range(FIRST_SEED, FIRST_SEED + seeds))
        return Study(self.model, reading, scale, "lanes", self.runner, chosen, FIRST_SEED)

    def _replace_rows(self, table: str, part: str, rows: Iterable[dict[str, Any]]) -> None:
        by_part = grouped(self._results.rows(table), "part")
        by_part[part] = [{"part": part} | {k: _text(v) for k, v in row.items()} for row in rows]
        if kept := [row for name in self.plan.names for row in by_part.get(name, ())]:
            with (self.folder / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, list(kept[0]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(kept)

    def _add_fitting(self, fitting: Fitting) -> None:
        answer = _run_command(fitting.arguments, self.runner)
        files = {Path(name).suffix: Path(name) for name in answer["files"]}
        _shrink(files[".png"], self.folder / f"{fitting.name}.png")
        table = _by_point(pd.read_csv(files[".csv"], encoding="utf-8-sig"))
        table.to_csv(self.folder / f"{fitting.name}.csv", index=False, float_format="%.5g")
        winner = _winner(answer["best"], fitting.arguments) if "best" in answer else ""
        row = {"arguments": fitting.arguments, "points": len(table), "winner": winner}
        self._replace_rows("fittings", fitting.name, [row])

    def _add_part(self, part: PublishedPart) -> None:
        study = replace(self._study(part.reading, part.scale, part.seeds), changes=part.fixed)
        figures = list(study.model.figures if part.figures is None else part.figures)
        needs = [claim.needs for claim in claims_of(study.model, part.claims)]
        study.gather([*needs, *(find_figure(study, name).needs for name in figures)])
        publish(self.runner, [(study, figures)])
        before = self._figure_files()
        self._replace_rows("figures", part.name, (self._figure(study, name) for name in figures))
        for name in before - self._figure_files():
            (self.folder / name).unlink(missing_ok=True)
        rows = (
            {"reading": part.reading, **_finding(outcome), **_wording(study, outcome)}
            for outcome in judge_claims(study, part.claims)
        )
        self._replace_rows("claims", part.name, rows)
        self._add_cost(part.name)

    def _add_sweep(self, sweep: FollowUpSweep) -> None:
        prepared = self.prepare(sweep)
        self.runner.get(prepared.all_requests)
        rows = (
            {"point": ", ".join(f"{k}={format_value(v)}" for k, v in written.items())}
            | _finding(outcome)
            for written, point in zip(sweep.points, prepared.design.points, strict=True)
            for outcome in judge_claims(prepared.at(prepared.study, point), sweep.all_claims)
        )
        self._replace_rows("rescues", sweep.name, rows)
        self._add_cost(sweep.name)

    def _figure_files(self) -> set[str]:
        rows = self._results.rows("figures")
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
            "numbers": numbers.name if kept else "",
            "command": study.command("figures", f"{study.model.name}.{name}"),
        }

    def _add_cost(self, name: str) -> None:
        """Sums the recorded CPU times of the runs that no earlier part has used."""
        times = recorded_times(self.runner.store)
        new = [run for run in self.runner.runs if run.request not in self._counted]
        if any(run.request.key not in times for run in new):
            raise UserError("Some stored runs have no CPU time on record. Give an empty --out.")
        self._counted.update(run.request for run in new)
        row = {
            "runs": len(new),
            "failed": sum(bool(run.failure) for run in new),
            "seconds": float(sum(times[run.request.key] for run in new)),
            "machine": _machine(),
        }
        self._replace_rows("costs", name, [row])


def _run_command(arguments: str, runner: Runner) -> dict[str, Any]:
    """Runs `rewardspikes` as a user would, and gives its JSON answer."""
    options = ["--json", "--out", str(runner.store.folder.resolve())]
    if runner.workers:
        options += ["--workers", str(runner.workers)]
    command = [sys.executable, "-m", "rewardspikes.cli", *shlex.split(arguments), *options]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode not in (0, 1) or not done.stdout:  # 1 says only that some run diverged
        raise UserError(f"`rewardspikes {arguments}` failed. Its message is above.")
    return json.loads(done.stdout)


def _by_point(table: Any) -> Any:
    """A sweep's table has a row for each run, with the parameters before the seed."""
    if "seed" not in table:
        return table
    groups = table.groupby(list(table.columns[: table.columns.get_loc("seed")]), sort=False)
    counts = groups["status"].agg(seeds="size", failed=lambda own: (own == "failed").sum())
    means = groups.mean(numeric_only=True).drop(columns="seed").dropna(axis=1, how="all")
    return counts.join(means).reset_index()


def _winner(best: dict[str, Any], arguments: str) -> str:
    values = ", ".join(f"{name}={value}" for name, value in best["parameters"].items())
    if "--claims" in arguments:
        met = "meets" if best["value"] == 1 else "misses"
        return f"The winner is {values}. On {best['seeds']} other seeds it {met} the aim."
    interval = " ({:.3g} to {:.3g})".format(*best["interval"]) if best["interval"] else ""
    result = f"{best['value']:.3g}{interval}"
    return f"The winner is {values}. On {best['seeds']} other seeds it gives {result}."


def _text(value: Any) -> str:
    if value is None:
        return ""
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _shrink(picture: Path, copy: Path) -> None:
    with Image.open(picture) as image:
        size = round(_SHRINK * image.width), round(_SHRINK * image.height)
        image.convert("RGB").resize(size, Image.Resampling.BOX).save(copy, optimize=True)


def _finding(outcome: Outcome) -> dict[str, Any]:
    found, provenance = outcome.to_json(), outcome.provenance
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
