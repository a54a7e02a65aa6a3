"""`arena`, for the command and as the function of `rewardspikes.experiments`."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import xarray as xr

from rewardspikes.analyses.arena.results import Tables, as_dataset
from rewardspikes.arena.matches import Contest
from rewardspikes.arena.tuning import tuned
from rewardspikes.definition.catalogue import ARENA, DEFAULT_READING, DEFAULT_SCALE, find_model
from rewardspikes.experiments.api import open_study
from rewardspikes.figures.arena.folder import write_folder
from rewardspikes.inputs.readings import GivenReading
from rewardspikes.store.runs import Run


@dataclass(frozen=True)
class Outcome:
    contest: Contest
    tables: Tables
    runs: list[Run]
    files: list[Path]


def hold(contest: Contest, tune: bool) -> Outcome:
    contest, searches = tuned(contest) if tune else (contest, {})
    matches = contest.play()
    tables = Tables.of(contest, matches, searches)
    runs = [run for match in matches for run in (*match.runs, *match.controls)]
    return Outcome(contest, tables, runs, write_folder(contest, tables))


def arena(
    agents: str | Iterable[str] = (),
    envs: str | Iterable[str] = (),
    *,
    steps: int | None = None,
    tune: bool = False,
    seeds: Iterable[int] | None = None,
    reading: GivenReading = DEFAULT_READING,
    scale: str = DEFAULT_SCALE,
    backend: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] = "results",
    progress: bool = True,
    reuse: bool = False,
) -> xr.Dataset:
    """Trains learners on the same tasks with the same budget of `steps`, each with its control.

    By default these are all installed learners, and the arena's own tasks. `tune` first searches
    for each learner's setting again. The pictures and tables go into the folder `out`/arena, and
    the attribute `files` lists them.

    Along `agent` and `env`, the Dataset has `status`, the final `return` with its 95% interval
    from `low` to `high`, that of the `control`, the `normalised` return, whether it `learns`, and
    the costs. `chance` and `best` belong to each task, and `iqm` to each learner. `curve` is the
    mean return along `task_steps`.
    """
    options = scale, seeds, backend, workers, scheduler, out, progress, reuse
    study = open_study(find_model(ARENA), reading, *options)
    outcome = hold(Contest.prepare(study, agents, envs, steps), tune)
    files = [str(path) for path in outcome.files]
    return as_dataset(outcome.tables).assign_attrs(command=outcome.contest.command, files=files)
