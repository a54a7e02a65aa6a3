"""The options that the public functions and the commands share, and the studies that they mean."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, Model
from rewardspikes.definition.own_reading import merged_parameters
from rewardspikes.definition.parameters import Parameters
from rewardspikes.execution.runner import Runner
from rewardspikes.execution.stored_only import StoredOnly
from rewardspikes.execution.study import Study
from rewardspikes.exploration.sweeps import accepted
from rewardspikes.foundation.errors import UserError
from rewardspikes.inputs.readings import GivenReading
from rewardspikes.simulation.api import checked_seeds
from rewardspikes.store.runs import Store

type GivenValues = Mapping[str, Any] | Callable[[type[Parameters]], Mapping[str, Any]]
"""The user's parameter values, or a function that reads them once the parameters are known."""


class RunOptions:
    """What to run under, and where. An option that the user has left open is None."""

    def __init__(
        self,
        readings: Sequence[GivenReading | None],
        scale: str | None,
        seeds: Iterable[int] | None,
        backend: str | None,
        workers: int | None,
        scheduler: str | None,
        out: str | PathLike[str],
        progress: bool,
        reuse: bool,
        values: GivenValues,
        *,
        first_seed: int = 0,
        stored: bool = False,
    ) -> None:
        self.readings = [reading for reading in readings if reading is not None]
        self.scale, self.values, self.first_seed, self.stored = scale, values, first_seed, stored
        self.seeds = () if seeds is None else tuple(checked_seeds(seeds))
        self.store = Store(Path(out).expanduser(), reuse)
        runner = Runner(self.store, workers, progress, scheduler)
        self.backend = runner.choose_backend(backend)
        self.runner = StoredOnly(self.store, stale=True) if stored else runner

    @property
    def chosen(self) -> list[str]:
        """Which of "reading", "scale" and "seeds" the user has given."""
        seeds = self.seeds or self.first_seed
        given = {"reading": self.readings, "scale": self.scale is not None, "seeds": seeds}
        return [name for name, value in given.items() if value]

    def changes(self, parameters: type[Parameters]) -> dict[str, Any]:
        """The user's values, under the names that `parameters` gives them."""
        return parameters.by_name(self.values(parameters) if callable(self.values) else self.values)

    def studies(self, model: Model) -> list[Study]:
        """One for each reading, without the user's values."""
        readings: Any = self.readings or [DEFAULT_READING]
        scale = DEFAULT_SCALE if self.scale is None else self.scale
        rest = scale, self.backend, self.runner, self.seeds, self.first_seed
        return [Study(model, reading, *rest) for reading in readings]

    def study(self, model: Model) -> Study:
        """Where only one reading is of use, the last one counts."""
        return self.studies(model)[-1]

    def changed_studies(self, models: Sequence[Model]) -> list[list[Study]]:
        """By model and reading. Each study takes the user's values for its own parameters."""
        files = [one for one in self.readings if str(one).lower().endswith(".toml")]
        if len(models) > 1 and files:
            raise UserError(f"{files[0]} is a reading of one model. Name that model, and no other.")
        studies = [list({s.whole_reading: s for s in self.studies(one)}.values()) for one in models]
        if len({study.reading_name for study in studies[0]}) < len(studies[0]):
            raise UserError(
                "Two of the readings have the same name. Change the `name` in one file."
            )
        if not self.values:
            return studies
        given = self.changes(merged_parameters(s.parameters() for own in studies for s in own))

        def changed(study: Study) -> Study:
            parameters = study.parameters()
            own = {name: value for name, value in given.items() if name in parameters.specs()}
            return replace(study, changes=accepted(parameters, own))

        return [list(map(changed, own)) for own in studies]
