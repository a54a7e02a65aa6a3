"""The options that several commands share."""

import functools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from rewardspikes.definition.catalogue import (
    ARENA,
    DEFAULT_READING,
    DEFAULT_SCALE,
    SCALES,
    Model,
    find_model,
    model_names,
)
from rewardspikes.foundation.errors import UserError, unknown_name
from rewardspikes.simulation.backends import BACKENDS

if TYPE_CHECKING:
    from rewardspikes.execution.runner import Runner
    from rewardspikes.execution.study import Study

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
_READING = "printed, working, a paper's third, or a TOML file of your own."
reading_option = click.option(
    "--reading", default=DEFAULT_READING, show_default=True, help=_READING
)
scale_option = click.option(
    "--scale", default=DEFAULT_SCALE, show_default=True, help=", ".join(SCALES) + "."
)
out_option = click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="results",
    show_default=True,
    metavar="DIR",
    help="Holds the stored runs and the figures.",
)
_OPTIONS = (
    click.option(
        "--reading", "readings", multiple=True, help=f"{_READING}  [default: {DEFAULT_READING}]"
    ),
    scale_option,
    click.option("--backend", help=f"{', '.join(BACKENDS)}.  [default: lanes]"),
    click.option(
        "--seeds",
        "count",
        type=click.IntRange(1, 1_000_000),
        metavar="N",
        help="Use seeds 0 to N-1.",
    ),
    click.option(
        "--seed", "listed", type=int, multiple=True, metavar="K", help="Use this seed; repeatable."
    ),
    click.option(
        "--first-seed",
        "first",
        type=click.IntRange(0),
        default=0,
        metavar="K",
        help="Count seeds from K, for a fresh sample.",
    ),
    click.option(
        "--workers", type=click.IntRange(1), metavar="N", help="Processes.  [default: all cores]"
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
    click.option(
        "--reuse", is_flag=True, help="Take the runs that earlier commands made on your own task."
    ),
    out_option,
    json_option,
)


@dataclass(frozen=True)
class CommonOptions:
    readings: tuple[str, ...]
    """As the user gave them. A command that takes only one takes the last."""
    scale: str
    backend: str
    seeds: tuple[int, ...]
    """Empty if the user chose none."""
    first_seed: int
    runner: "Runner"
    as_json: bool

    def chosen(self) -> list[str]:
        """Those of reading, scale and seeds that the command line gives."""
        source = click.get_current_context().get_parameter_source("scale")
        given = {
            "reading": self.readings,
            "scale": source != ParameterSource.DEFAULT,
            "seeds": self.seeds or self.first_seed,
        }
        return [name for name, value in given.items() if value]

    def study(self, model: Model) -> "Study":
        return self.studies(model)[-1]

    def studies(self, model: Model) -> "list[Study]":
        """One for each reading."""
        from rewardspikes.execution.study import Study

        options = self.scale, self.backend, self.runner, self.seeds, self.first_seed
        return [Study(model, reading, *options) for reading in self.readings or [DEFAULT_READING]]


def common_options(command: Callable[..., int]) -> Callable[..., int]:
    """Adds the shared options, and passes them to the command as its first argument."""

    @functools.wraps(command)
    def wrapper(
        *,
        readings: tuple[str, ...],
        scale: str,
        backend: str | None,
        count: int | None,
        listed: tuple[int, ...],
        first: int,
        workers: int | None,
        scheduler: str | None,
        reuse: bool,
        out: Path,
        as_json: bool,
        **own: Any,
    ) -> int:
        from rewardspikes.execution.retries import LostRunsError
        from rewardspikes.execution.runner import Runner
        from rewardspikes.store.runs import Store

        if count and listed:
            raise UserError("Give either --seeds or --seed, not both.")
        if first and listed:
            raise UserError("Give either --first-seed or --seed, not both.")
        seeds = tuple(range(first, first + count)) if count else tuple(dict.fromkeys(listed))
        runner = Runner(Store(out.expanduser(), reuse), workers, scheduler=scheduler)
        backend = runner.choose_backend(backend)
        try:
            return command(
                CommonOptions(readings, scale, backend, seeds, first, runner, as_json), **own
            )
        except LostRunsError as error:  # a failed run, and not the user's mistake
            raise click.ClickException(str(error)) from error

    for option in reversed(_OPTIONS):
        wrapper = option(wrapper)
    return wrapper


def setting_options(command: Callable[..., int]) -> Callable[..., int]:
    """Adds --config and --set."""
    options = (
        click.option(
            "--config",
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Parameters in TOML, JSON or YAML.",
        ),
        click.option(
            "--set",
            "settings",
            multiple=True,
            metavar="NAME=VALUE",
            help="Set a parameter, as in tau_e=2s; repeatable.",
        ),
    )
    return functools.reduce(lambda inner, option: option(inner), options, command)


def parameter_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the options that `read_changes` takes."""
    meaning = "A Gymnasium task, or your own as module:Name-v0."
    return setting_options(click.option("--env", metavar="ID", help=meaning)(command))


def changed_studies(
    common: CommonOptions, models: Sequence[Model], settings: tuple[str, ...], config: Path | None
) -> "list[list[Study]]":
    """By model and reading. Each takes those of the user's values that it has."""
    from rewardspikes.definition.own_reading import merged_parameters
    from rewardspikes.exploration.sweeps import accepted

    if len(models) > 1 and (files := [r for r in common.readings if r.lower().endswith(".toml")]):
        raise UserError(f"{files[0]} is a reading of one model. Name that model, and no other.")
    studies = [list({s.whole_reading: s for s in common.studies(one)}.values()) for one in models]
    if len({study.reading_name for study in studies[0]}) < len(studies[0]):
        raise UserError("Two of the readings have the same name. Change the `name` in one file.")
    if not (settings or config):
        return studies
    kinds = [[study.parameters() for study in own] for own in studies]
    given = read_changes(
        merged_parameters(kind for own in kinds for kind in own), settings, config, None
    )

    def changed(study: "Study", kind: Any) -> "Study":
        own = {name: value for name, value in given.items() if name in kind.specs()}
        return replace(study, changes=accepted(kind, own))

    return [list(map(changed, *pair)) for pair in zip(studies, kinds, strict=True)]


def read_varied(vary: Sequence[str]) -> dict[str, str]:
    varied = [split_assignment("--vary", text) for text in vary]
    if len(dict(varied)) < len(varied):
        raise UserError("A parameter is varied twice. Give all its values in one --vary.")
    return dict(varied)


def read_changes(
    parameters: Any, settings: tuple[str, ...], config: Path | None, env: str | None
) -> dict[str, Any]:
    """The config file, overridden by each --set and then by --env."""
    from rewardspikes.inputs.config import read_config

    pairs = list(read_config(config, parameters).items()) if config else []
    pairs += [split_assignment("--set", setting) for setting in settings]
    if env is not None:
        if "env" not in parameters.specs():
            raise UserError("This experiment has no task. Leave out --env.")
        pairs.append(("env", env))
    return {parameters.named(name): value for name, value in pairs}


def parts_by_model(
    names: Sequence[str], kind: str, parts_of: Callable[[Model], Collection[str]]
) -> dict[str, list[str]]:
    """From names "MODEL" or "MODEL.PART". No names mean every model."""
    wanted: dict[str, list[str]] = {}
    for name in names or model_names():
        model_name, _, part = name.partition(".")
        if model_name == ARENA:
            raise UserError(f"The arena is no paper, and has no {kind}s. Run `rewardspikes arena`.")
        known = parts_of(find_model(model_name))
        if part and part not in known:
            raise unknown_name(f"{kind} of {model_name}", part, known)
        chosen = [*wanted.get(model_name, []), *([part] if part else known)]
        wanted[model_name] = list(dict.fromkeys(chosen))
    return wanted


def split_assignment(option: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise UserError(f"{option} takes NAME=VALUE, not {text!r}.")
    return name, value
