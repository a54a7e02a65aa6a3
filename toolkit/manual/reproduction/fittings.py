"""Runs the command behind a fitted value, as a user would, and reads what it leaves."""

import json
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from rewardspikes.execution.runner import Runner
from rewardspikes.foundation.errors import UserError
from rewardspikes.manual.markdown import ROOT
from rewardspikes.manual.reproduction.studies import Fitting


@dataclass(frozen=True)
class Landscape:
    picture: Path
    table: Any
    """One row for each candidate or point."""
    winner: str


def explore(fitting: Fitting, runner: Runner) -> Landscape:
    options = ["--json", "--out", str(runner.store.folder.resolve())]
    options += ["--workers", str(runner.workers)] * bool(runner.workers)
    command = [sys.executable, "-m", "rewardspikes.cli", *shlex.split(fitting.arguments), *options]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    if done.returncode not in (0, 1) or not done.stdout:  # 1 says only that some run diverged
        raise UserError(f"`rewardspikes {fitting.arguments}` failed. Its message is above.")
    answer = json.loads(done.stdout)
    files = {Path(name).suffix: Path(name) for name in answer["files"]}
    table = _by_point(pd.read_csv(files[".csv"], encoding="utf-8-sig"))
    winner = _winner(answer["best"], fitting.arguments) if "best" in answer else ""
    return Landscape(files[".png"], table, winner)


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
