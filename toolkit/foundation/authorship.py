"""Tells our own code, a library's code and the user's code apart."""

import sysconfig
from functools import cache

PACKAGE = __name__.partition(".")[0]


def is_our_module(module: str) -> bool:
    return module.startswith(f"{PACKAGE}.")


def is_installed(file: str) -> bool:
    """Whether the file came with Python or from a package manager, and so is not the user's."""
    return file.startswith(_standard_library()) or any(
        folder in file for folder in ("site-packages", "dist-packages")
    )


@cache
def _standard_library() -> str:
    return sysconfig.get_path("stdlib")
