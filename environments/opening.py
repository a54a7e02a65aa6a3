"""Makes a Gymnasium environment, with one plain message for whatever prevents that."""

import sys
import traceback
from pathlib import Path
from typing import Any

import gymnasium
from gymnasium.envs.registration import parse_env_id

from rewardspikes.environments.watchdog import Stalled, time_limit
from rewardspikes.foundation.authorship import is_installed
from rewardspikes.foundation.errors import UserError, unknown_name


def is_shipped(env_id: str) -> bool:
    """Whether Gymnasium or rewardspikes defines the task, which then keeps Gymnasium's rules."""
    return _entry_point(env_id).startswith(("gymnasium.envs.", "rewardspikes."))


def is_mujoco(env_id: str) -> bool:
    return _entry_point(env_id).startswith("gymnasium.envs.mujoco")


def _entry_point(env_id: str) -> str:
    entry = getattr(env_spec(env_id), "entry_point", None)
    return entry if isinstance(entry, str) else ""


def env_spec(env_id: str) -> Any:
    """The task's entry in Gymnasium's registry, or None."""
    return gymnasium.registry.get(env_id.rpartition(":")[2])


def open_env(env_id: str, **options: Any) -> gymnasium.Env:
    """The environment, without Gymnasium's checker, whose warnings we give in our own words."""
    if is_shipped(env_id):
        return _make(env_id, options)
    if ":" in env_id and str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # an installed command does not look there by itself
    try:
        with time_limit(env_id, "its constructor"):
            return _make(env_id, options)
    except Stalled as error:
        raise UserError(f"The task {env_id} {error}") from None


def _make(env_id: str, options: dict[str, Any]) -> gymnasium.Env:
    try:
        env = gymnasium.make(env_id, disable_env_checker=True, **options)
    except gymnasium.error.UnregisteredEnv as error:
        if ":" in env_id:
            raise UserError(f"{error} The module must call gymnasium.register().") from error
        guess = str(unknown_name("task", env_id, gymnasium.registry)).partition(" Choose")[0]
        raise UserError(f"{guess} Name a task of your own as module:Name-v0.") from error
    except Exception as error:
        raise UserError(f"Cannot make the task {env_id!r}: {_reason(env_id, error)}") from error
    for name in ("observation_space", "action_space"):
        if not isinstance(getattr(env, name, None), gymnasium.Space):
            raise UserError(f"{env_id} has no {name}. Set it to one of gymnasium.spaces.")
    return env


def _reason(env_id: str, error: Exception) -> str:
    text = str(error).partition(" was raised from the environment creator")[0]
    if isinstance(error, TypeError) and "required" in text and "argument" in text:
        _, name, version = parse_env_id(env_id.rpartition(":")[2])
        example = f'gymnasium.register("{name}-v{version or 0}", ..., kwargs={{"name": value}})'
        return f"{text}. Give the constructor its arguments with {example}."
    if isinstance(error, TypeError) and "pickle" in text:
        return (
            f"Gymnasium copies the kwargs of a task, and {text}. "
            "Make that object in the constructor instead."
        )
    if isinstance(error, gymnasium.error.Error | ImportError | ValueError):
        return text
    return f"it raised {cause_of(error)}."


def cause_of(error: BaseException) -> str:
    """The error in one line, with the last place in the user's own code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not is_installed(frame.filename)] or frames
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {' '.join(str(error).split())}{place}"
