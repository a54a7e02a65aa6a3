"""The public names of a package, each imported when it is first used.

Importing Brian2 and xarray takes a second, which `rewardspikes list` should not pay, and a run
needs no Matplotlib. The names are listed once, in the package's `__init__.pyi`, which editors read
too. `lazy_loader.attach_stub` works alike, but refuses a name from another package.
"""

import ast
from collections.abc import Callable
from pathlib import Path
from typing import Any


def lazy_exports(
    package: str, init_file: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """The package's `__getattr__`, `__dir__` and `__all__`."""
    stub = ast.parse(Path(init_file).with_suffix(".pyi").read_bytes())
    imports = (line for line in stub.body if isinstance(line, ast.ImportFrom))
    modules = {alias.name: str(line.module) for line in imports for alias in line.names}

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(__import__(modules[name], fromlist=[name]), name)

    return load, lambda: list(modules), list(modules)
