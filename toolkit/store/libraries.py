"""The versions of the libraries that some code imports."""

import re
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, requires, version

from rewardspikes.foundation.authorship import PACKAGE
from rewardspikes.store.sources import spec_of

LIBRARIES = ("brian2", "numpy", "scipy", "sympy", "gymnasium")
CHANGE_NO_RESULT = {"PIL", "matplotlib", "pandas", "platformdirs", "pooch", "pygame", "xarray"}
"""What our own modules import only to draw, to fetch data or to label results."""


@cache
def versions_of(library: str, with_needs: bool) -> dict[str, str]:
    """The version of the distribution that provides `library`, and optionally of its needs."""
    if library in sys.stdlib_module_names or not spec_of(library):
        return {}
    waiting, found = ["scikit-learn" if library == "sklearn" else library], {}
    if not _version(waiting[0]):
        waiting = list(_distributions().get(library, ()))
    while waiting:
        name = re.sub(r"[-_.]+", "-", waiting.pop()).lower()
        if name not in found and name != PACKAGE and (number := _version(name)):
            found[name] = number
            if with_needs and name not in (*LIBRARIES, *CHANGE_NO_RESULT):
                needs = (need for need in requires(name) or () if ";" not in need)
                waiting += (re.split(r"[^\w.-]", need)[0] for need in needs)
    return found


_distributions = cache(packages_distributions)


@cache
def _version(distribution: str) -> str:
    with suppress(PackageNotFoundError):
        return version(distribution)
    return ""
