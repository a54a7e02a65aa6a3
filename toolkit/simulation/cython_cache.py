"""The `cython` back end: Brian2's runtime, with damaged modules in its cache compiled again."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from brian2.codegen.runtime.cython_rt.extension_manager import cython_extension_manager

from rewardspikes.foundation.overrides import utf8_files, wrapped
from rewardspikes.simulation import runtime
from rewardspikes.simulation.brian_internals import loading_through
from rewardspikes.simulation.job import Job
from rewardspikes.simulation.recordings import Recording
from rewardspikes.simulation.toolchain import (
    check_resources,
    is_intact,
    record_checksum,
    writing_to_cache,
)


def run(job: Job) -> list[Recording]:
    with (
        wrapped(cython_extension_manager, "create_extension", _create),
        loading_through(cython_extension_manager, _load),
        utf8_files([type(cython_extension_manager).__module__]),
    ):
        return runtime.run(job)


def _create(create: Callable[..., Any], code: str, **options: Any) -> Any:
    with writing_to_cache():
        return create(code, **options)


def _load(load: Callable[..., Any], path: str, **options: Any) -> Any:
    """Brian2 holds the module's lock, and compiles the module if its file is missing."""
    library = Path(path)
    if is_intact(library):
        return load(path, **options)
    library.unlink(missing_ok=True)
    try:
        module = load(path, **options)
    except Exception as error:
        check_resources(str(error))
        raise
    if module is None:  # Cython takes a full disk for an error in the code
        check_resources("")
    else:
        record_checksum(library)
    return module
