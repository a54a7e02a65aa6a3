"""Every chosen learner on every chosen task, each with its control."""

import logging
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any, Self

from rewardspikes.arena.entrant import BUDGETS, MIN_STEPS, Entrant
from rewardspikes.arena.suite import ArenaTask, find_task, suite_of
from rewardspikes.execution.study import Study
from rewardspikes.foundation.errors import UnsupportedError, UserError, unknown_name
from rewardspikes.simulation.backends import WITHOUT_PYTHON
from rewardspikes.store.requests import Request
from rewardspikes.store.runs import Run

SEEDS = {"quick": 4, "standard": 16, "paper": 32}


@dataclass(frozen=True)
class LearnerRuns:
    """The runs of one learner on one task, and those of its control."""

    agent: str
    task: ArenaTask
    misfit: str = ""
    """Why the learner cannot run on this task."""
    runs: tuple[Run, ...] = ()
    controls: tuple[Run, ...] = ()


@dataclass(frozen=True)
class Arena:
    """The learners, the tasks and the budget of one `rewardspikes arena`."""

    study: Study
    entrants: Mapping[str, Entrant[Any]]
    tasks: tuple[ArenaTask, ...]
    steps: int
    options: tuple[str, ...] = ()
    """The options of the command line that only the arena has."""
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The tuned parameters of each learner, which replace its defaults."""

    @classmethod
    def prepare(
        cls, study: Study, agents: str | Iterable[str], envs: str | Iterable[str], steps: int | None
    ) -> Self:
        """By default, the arena has every installed learner and the scale's suite of tasks."""
        if study.backend in WITHOUT_PYTHON:
            raise UnsupportedError(
                f"The arena does not run on the {study.backend} back end, which cannot call "
                "Python. Use lanes."
            )
        if steps is not None and not (isinstance(steps, Integral) and steps >= MIN_STEPS):
            raise UserError(f"steps must be a whole number from {MIN_STEPS}, not {steps!r}.")
        agents, envs = _names(agents, "agent"), _names(envs, "task")
        entrants = {name: _entrant(study, name) for name in agents} or _installed(study)
        found = {task.env: task for task in map(find_task, envs)}
        given = [("--agent", name) for name in agents] + [("--env", env) for env in envs]
        if steps is not None:
            given.append(("--steps", str(steps)))
        tasks, options = found.values() or suite_of(study.scale), sum(given, ())
        return cls(study, entrants, tuple(tasks), int(steps or BUDGETS[study.scale]), options)

    @property
    def command(self) -> str:
        _, _, _, *shared = shlex.split(self.study.command("arena", "-"))
        return shlex.join(["rewardspikes", "arena", *self.options, *shared])

    def seeds(self, agent: str) -> Iterable[int]:
        scale = self.study.scale
        return self.study.seeds(self.entrants[agent].most_seeds.get(scale, SEEDS[scale]))

    def requests(self, agent: str, task: ArenaTask, shuffled: bool) -> list[Request]:
        fixed = {"env": task.env, "steps": self.steps, "shuffled": shuffled}
        return self.study.ask(agent, self.seeds(agent), **self.settings.get(agent, {}), **fixed)

    def run(self) -> list[LearnerRuns]:
        """All runs are computed together, so that lanes and cores stay full."""
        planned: list[tuple[LearnerRuns, list[Request], list[Request]]] = []
        for agent, entrant in self.entrants.items():
            for task in self.tasks:
                runs, controls = (self.requests(agent, task, on) for on in (False, True))
                try:
                    entrant.accepts(runs[0].parameters)
                except UserError as refusal:
                    planned.append((LearnerRuns(agent, task, str(refusal)), [], []))
                else:
                    planned.append((LearnerRuns(agent, task), runs, controls))
        get = self.study.runner.get
        get([request for _, runs, controls in planned for request in runs + controls])
        return [
            replace(entry, runs=tuple(get(runs)), controls=tuple(get(controls)))
            for entry, runs, controls in planned
        ]


def _names(given: str | Iterable[str], kind: str) -> list[str]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names:
        if not isinstance(name, str):
            what = name.__name__ if isinstance(name, type) else type(name).__name__
            raise UserError(
                f"Give each {kind} by the name under which it is registered, not as {what}."
            )
    return list(dict.fromkeys(names))


def _entrant(study: Study, name: str) -> Entrant[Any]:
    if name not in study.model.experiments:
        raise unknown_name("agent", name, study.model.experiments)
    try:
        entrant = study.model.experiment(name)
    except (ImportError, AttributeError) as error:
        raise UserError(f"Cannot load the agent {name}: {error}. Mend its package.") from error
    if not isinstance(entrant, Entrant):
        raise UserError(f"The entry point of the agent {name} must name an authoring.Entrant.")
    entrant.inputs(entrant.parameters())  # refuses if a library is missing
    return entrant


def _installed(study: Study) -> dict[str, Entrant[Any]]:
    """The papers' rules come first, and then the references."""
    entrants = {}
    for name in study.model.experiments:
        try:
            entrants[name] = _entrant(study, name)
        except UserError as error:
            logging.getLogger(__name__).warning("%s is left out. %s", name, error)
    return dict(sorted(entrants.items(), key=lambda item: item[1].is_reference))
