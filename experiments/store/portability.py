"""Whether a worker process would run the same code as this one, which may have been patched."""

import pickle
import subprocess
import sys
from contextlib import suppress
from functools import cached_property
from typing import Protocol

from ...foundation.forking import can_fork
from ...foundation.hashing import digest
from ...simulation.toolchain import cache_folder
from .fingerprint import Code
from .sources import stamp

_PROBE = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
pickle.load(sys.stdin.buffer).check_code_is_here()
"""
_answers: dict[tuple[str, ...], bool] = {}


class HasCode(Protocol):
    @cached_property
    def code(self) -> tuple[Code, Code]: ...


def workers_agree(request: HasCode) -> bool:
    question = tuple(code.digest for code in request.code)
    if question not in _answers:
        if can_fork():
            return True
        _answers[question] = _fresh_process_agrees(request)
    return _answers[question]


def _fresh_process_agrees(request: HasCode) -> bool:
    """Asking takes seconds of imports, so a yes is kept for as long as the files stay the same."""
    files = sorted(file for code in request.code for file in code.files)
    state = ascii([[code.digest for code in request.code], [(f, stamp(f)) for f in files]])
    confirmed = cache_folder() / "unpatched" / digest(state)
    with suppress(OSError):
        if confirmed.exists():
            return True
    try:
        question = pickle.dumps(sys.path) + pickle.dumps(request)
        command = [sys.executable, "-c", _PROBE]
        subprocess.run(command, input=question, capture_output=True, check=True, timeout=300)
    except (OSError, subprocess.SubprocessError, pickle.PicklingError, AttributeError):
        return False
    with suppress(OSError):
        confirmed.parent.mkdir(parents=True, exist_ok=True)
        confirmed.touch()
    return True
