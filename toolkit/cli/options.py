"""The options that several commands share, and their meaning for the public functions."""

import os
from collections.abc import Callable, Sequence
from functools import partial, reduce, wraps
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from rewardspikes.definition.catalogue import DEFAULT_READING, DEFAULT_SCALE, SCALES
from rewardspikes.foundation.errors import UserError
from rewardspikes.simulation.backends import BACKENDS

type Command = Callable[..., Any]


class _PathType(click.Path):
    """Expands `~`, which a shell leaves as it is in `--out=~/results`."""

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        # Path.expanduser would fail on a name such as ~draft.csv.
        return super().convert(os.path.expanduser(value), param, ctx)  # noqa: PTH111


PATH = _PathType(path_type=Path)


def _together(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: reduce(lambda inner, option: option(inner), reversed(options), command)


def repeatable(*names: str, metavar: str, help: str) -> Callable[[Command], Command]:
    return click.option(*names, multiple=True, metavar=metavar, help=f"{help}; repeatable.")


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
    type=PATH,
    default="results",
    show_default=True,
    metavar="DIR",
    help="Holds the stored runs and the figures.",
)
stored_option = click.option(
    "--stored", is_flag=True, help="Simulate nothing: use the stored runs, even stale ones."
)
setting_options = _together(
    repeatable("--set", "settings", metavar="NAME=VALUE", help="Set a parameter, as in tau_e=2s"),
    click.option("--config", type=PATH, metavar="FILE", help="Parameters in TOML, JSON or YAML."),
)
parameter_options = _together(
    setting_options,
    click.option("--env", metavar="ID", help="A Gymnasium task, or your own as module:Name-v0."),
)
_run_options = _together(
    click.option(
        "--reading", "readings", multiple=True, help=f"{_READING}  [default: {DEFAULT_READING}]"
    ),
    scale_option,
    click.option("--backend", help=f"{', '.join(BACKENDS)}.  [default: lanes]"),
    click.option(
        "--seeds", type=click.IntRange(1, 1_000_000), metavar="N", help="Use seeds 0 to N-1."
    ),
    click.option("--seed", type=int, multiple=True, metavar="K", help="Use this seed; repeatable."),
    click.option(
        "--first-seed",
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


def run_options(command: Command) -> Command:
    """Adds the options of a command that simulates, and passes them on as one `RunOptions`.

    That also takes in `parameter_options` and `stored_option`, where the command has them.
    """

    @wraps(command)
    def wrapper(**given: Any) -> int:
        from rewardspikes.execution.retries import LostRunsError
        from rewardspikes.experiments.options import RunOptions

        take = given.pop
        scale, first_seed = take("scale"), take("first_seed")
        source = click.get_current_context().get_parameter_source("scale")
        changes = {name: take(name, None) for name in ("settings", "config", "env")}
        is_changed = changes["settings"] or changes["config"] or changes["env"] is not None
        options = RunOptions(
            readings=take("readings"),
            scale=None if source == ParameterSource.DEFAULT else scale,
            seeds=_seeds(take("seeds"), take("seed"), first_seed),
            values=partial(read_changes, **changes) if is_changed else {},
            first_seed=first_seed,
            stored=take("stored", False),
            progress=True,
            **{name: take(name) for name in ("backend", "workers", "scheduler", "out", "reuse")},
        )
        try:
            return command(options, **given)
        except LostRunsError as error:  # a failed run, and not the user's mistake
            raise click.ClickException(str(error)) from error

    return _run_options(wrapper)


def _seeds(count: int | None, listed: Sequence[int], first: int) -> Sequence[int] | None:
    if count and listed:
        raise UserError("Give either --seeds or --seed, not both.")
    if first and listed:
        raise UserError("Give either --first-seed or --seed, not both.")
    return range(first, first + count) if count else list(dict.fromkeys(listed)) or None


def read_varied(vary: Sequence[str]) -> dict[str, str]:
    varied = [_split_assignment("--vary", text) for text in vary]
    if len(dict(varied)) < len(varied):
        raise UserError("A parameter is varied twice. Give all its values in one --vary.")
    return dict(varied)


def read_changes(
    parameters: Any, settings: tuple[str, ...], config: Path | None, env: str | None
) -> dict[str, Any]:
    """The config file, overridden by each --set and then by --env."""
    from rewardspikes.inputs.config import read_config

    pairs = list(read_config(config, parameters).items()) if config else []
    pairs += [_split_assignment("--set", setting) for setting in settings]
    if env is not None:
        if "env" not in parameters.specs():
            raise UserError("This experiment has no task. Leave out --env.")
        pairs.append(("env", env))
    return {parameters.named(name): value for name, value in pairs}


def _split_assignment(option: str, text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise UserError(f"{option} takes NAME=VALUE, not {text!r}.")
    return name, value
