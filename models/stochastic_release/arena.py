"""The recurrent controller in the arena."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from rewardspikes.arena.entrant import ArenaParameters, Entrant
from rewardspikes.arena.scoring import scored
from rewardspikes.definition.experiment import Trial
from rewardspikes.definition.parameters import parameter
from rewardspikes.definition.simulator import Simulator
from rewardspikes.environments.adapters import AdaptedTask
from rewardspikes.environments.catalogue import seeded_options
from rewardspikes.environments.survey import survey_of
from rewardspikes.environments.tasks import VARIANTS
from rewardspikes.models.stochastic_release.experiments.control import (
    ControlParameters,
    ReleaseLearner,
)
from rewardspikes.models.stochastic_release.experiments.episodes import Trainer
from rewardspikes.models.stochastic_release.parameters import DT
from rewardspikes.training.population import Episodes
from rewardspikes.training.progress import Progress


@dataclass(frozen=True, eq=False)
class ReleaseSetting(ArenaParameters):
    samples: int = parameter(32, "N, the masks drawn in each iteration", "fitted", at_least=2)
    learning_rate: float = parameter(0.2679, "η", "fitted", at_least=0)
    input_gain: float = parameter(6.435, "R_in, times the root of the number observed", "fitted")


@dataclass(frozen=True, eq=False)
class _OnAdaptedTask(ControlParameters):
    @property
    def task(self) -> AdaptedTask:
        options = seeded_options(self.env, 0)  # each episode starts with those of the run's seed
        return AdaptedTask(self.env, self.hold * DT, options, one_hot=True)


class _Trainer(Trainer):
    watched = (*Trainer.watched, "neurons.spikes")
    measured = ()
    spikes = 0.0
    """The spikes of the sampled episodes."""
    task_options: Mapping[str, Any]
    """The task's options that the run's seed chooses."""

    def common_initial(self) -> dict[str, Any]:
        """Each episode is a new copy of the task, which must know when the bandit's arms swap."""
        played = {"task.played": self.progress.state["steps"]} if self.p.env in VARIANTS else {}
        seeded = {f"task.{name}": value for name, value in self.task_options.items()}
        return super().common_initial() | played | seeded

    def watch(self, episodes: Episodes) -> None:
        super().watch(episodes)
        self.spikes += episodes["neurons_spikes"].sum(dtype=float)

    def measure(self, evaluations: Episodes) -> dict[str, float]:
        return {}


def _control_parameters(p: ReleaseSetting) -> ControlParameters:
    names = "env", "shuffled", "samples", "learning_rate", "input_gain"
    return _OnAdaptedTask(
        iterations=min(-(-p.steps // p.samples), 10**7),
        budget=p.steps,
        evaluations=1,
        normalise=False,
        max_steps=survey_of(p.env).episode_steps,
        **{name: getattr(p, name) for name in names},
    )


class _PopulationEntry:
    length = "steps"

    def accepts(self, p: ReleaseSetting) -> None:
        _control_parameters(p)

    def __call__(
        self, trials: Sequence[Trial[ReleaseSetting]], simulator: Simulator
    ) -> list[xr.Dataset]:
        results, first_of = [], {}
        for trial in trials:
            p = trial.parameters
            own = Trial(_control_parameters(p), trial.seed, start_state=trial.start_state)
            progress = Progress(own)
            learner = ReleaseLearner(own.parameters, progress, simulator.backend)
            trainer = _Trainer(own, simulator, progress, learner)
            trainer.task_options = seeded_options(p.env, trial.seed)
            trainer.share_build_of(first_of.setdefault(p, trainer))
            trained = trainer.train()
            record = progress.episodes.record() if progress.episodes else xr.Dataset()
            if "final_state" in trained:
                record["final_state"] = trained["final_state"]
            spikes = trainer.spikes / max(progress.state["steps"] - progress.earlier_steps, 1)
            results.append(scored(record, p.steps, spikes, trained.attrs["failure"]))
        return results


ENTRANT = Entrant(
    summary="Stochastic release",
    parameters=ReleaseSetting,
    simulate=_PopulationEntry(),
    published="The recurrent network of 256 neurons and the rule, under the reading working.",
    adapters="The population is tens of networks, where the paper has thousands. Observations are "
    "scaled to ±1 and not standardised. Its return is that of the sampled networks.",
    tuning={"samples": [8, 16, 32], "learning_rate": "0.03:0.5:log", "input_gain": "1.5:8:log"},
    precision="single",
    continues=True,
    cost=lambda p: 0.5 + 2e-4 * p.steps,
)
