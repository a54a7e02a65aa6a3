"""Measures a case with the code of the release, which it takes from the repository's history."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from jobs import SEEDS, Case, Measured
from rewardspikes.simulation import UnsupportedError

RELEASE = "75eb690"
_SCRIPT = """
import json, sys
from jobs import Case, measure
print(json.dumps(measure(Case(*json.loads(sys.argv[1])), "lanes", int(sys.argv[2]))))
"""


def at_the_release(case: Case) -> Measured:
    given = json.dumps([case.name, case.steps, dict(case.changes)])
    return Measured(*json.loads(output_at_the_release(_SCRIPT, given, str(SEEDS))))


def output_at_the_release(script: str, *arguments: str) -> bytes:
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[1], capture_output=True
    )
    if archive.returncode:
        raise UnsupportedError(f"This needs a clone whose history has {RELEASE}.")
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder, "rewardspikes")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(package, filter="data")
        return subprocess.check_output(
            [sys.executable, "-c", script, *arguments],
            cwd=package / "benchmarks",
            env={**os.environ, "PYTHONPATH": folder},
        )
