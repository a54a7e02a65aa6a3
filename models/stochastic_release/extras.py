"""The optional libraries: whether they are there, and how to get them."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version

from rewardspikes.foundation.errors import UserError

_DISTRIBUTIONS = {
    "mujoco": ("mujoco", "imageio"),
    "baselines": ("torch", "stable-baselines3", "sb3-contrib"),
}


def install_command(extra: str) -> str:
    return f'pip install ".[{extra}]"'


@cache
def _versions(extra: str) -> dict[str, str]:
    """The versions of the extra's libraries, or none if any is missing. Nothing is imported."""
    try:
        return {name: version(name) for name in _DISTRIBUTIONS[extra]}
    except PackageNotFoundError:
        return {}


def is_installed(extra: str) -> bool:
    return bool(_versions(extra))


def require(extra: str, purpose: str) -> dict[str, str]:
    """The versions of the extra's libraries."""
    if not is_installed(extra):
        raise UserError(
            f"{purpose} needs the {extra} extra. In the folder of rewardspikes, run "
            f"`{install_command(extra)}`."
        )
    return _versions(extra)
