"""Trains the arena's learners, and writes their results."""

from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import xarray as xr

from rewardspikes.analyses.arena.results import Tables, as_dataset
from rewardspikes.arena.runs import Arena
from rewardspikes.arena.tuning import tuned
from rewardspikes.definition.catalogue import ARENA, DEFAULT_READING, DEFAULT_SCALE, find_model
from rewardspikes.experiments.options import RunOptions
from rewardspikes.figures.arena.folder import write_folder
from rewardspikes.inputs.readings import GivenReading
from rewardspikes.store.runs import Run


@dataclass(frozen=True)
class ArenaResult:
    arena: Arena
    tables: Tables
    runs: list[Run]
    files: list[Path]


def run_arena(
    options: RunOptions,
    agents: str | Iterable[str],
    envs: str | Iterable[str],
    steps: int | None,
    tune: bool,
) -> ArenaResult:
    arena = Arena.prepare(options.study(find_model(ARENA)), agents, envs, steps)
    arena, searches = tuned(arena) if tune else (arena, {})
    entries = arena.run()
    tables = Tables.of(arena, entries, searches)
    runs = [run for entry in entries for run in (*entry.runs, *entry.controls)]
    return ArenaResult(arena, tables, runs, write_folder(arena, tables))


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
    """Trains learners on the same tasks with the same budget, each with its control.

    The pictures and tables go into the folder `out`/arena.

    Args:
        agents: The learners. By default, all that are installed.
        envs: Gymnasium tasks, or your own as "module:Name-v0". By default, the arena's own tasks.
        steps: The budget of task steps for each run. By default, the scale's.
        tune: Whether to search for each learner's setting again first.
        seeds: The seeds, such as `range(16)`. By default, as many as the scale has.
        reading: The name of a reading, or a TOML file of your own. By default `working`.
        scale: The size of the protocol: "quick", which is the default, "standard" or "paper".
        backend: The simulator, such as "cpp" or "numpy". By default "lanes".
        workers: The number of processes. By default, one for each core.
        scheduler: The address of a Dask scheduler, whose workers then compute the runs.
        out: The folder that holds the stored runs and the figures.
        progress: Whether to show a progress bar on standard error.
        reuse: Whether to take the runs that earlier calls made on a task of your own.

    Returns:
        A Dataset that has, along `agent` and `env`, the `status`, the final `return` with its 95%
        interval from `low` to `high`, that of the `control`, the `normalised` return, whether the
        learner `learns`, and the costs. `chance` and `best` belong to each task, and `iqm` to each
        learner. `curve` is the mean return along `task_steps`. The attribute `files` lists what was
        written.
    """
    options = RunOptions(
        [reading], scale, seeds, backend, workers, scheduler, out, progress, reuse, {}
    )
    result = run_arena(options, agents, envs, steps, tune)
    files = [str(path) for path in result.files]
    return as_dataset(result.tables).assign_attrs(command=result.arena.command, files=files)
