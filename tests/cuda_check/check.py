"""Builds and runs the CUDA projects in cases/, and compares them with the cpp back end's results.

    python check.py [CASE ...]

NVCC and SANITIZER name the tools, if they are not on the path. A failed step gives status 1.
"""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

CASES = Path(__file__).resolve().with_name("cases")
SANITIZED = "stochastic_release.control"
SEEDS = 8
# As fractions of an array's largest value. A GPU rounds exp() and long sums differently.
TOLERANCE = {"double": 1e-9, "single": 1e-4}
# With eight seeds on each side, Student's t passes this by chance about twice in a million times.
STANDARD_ERRORS = 8
TIME_LIMIT = 300  # seconds for one program


class Failure(Exception):
    pass


def call(command, project, **variables):
    try:
        done = subprocess.run(
            command,
            cwd=project,
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=TIME_LIMIT,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failure(str(error)) from error
    if done.returncode:
        raise Failure(f"{command[0]} ended with status {done.returncode}:\n{done.stdout[-1500:]}")


def description(project):
    return json.loads((project / "project.json").read_text(encoding="utf-8"))


def run(project, **variables):
    """The arrays that the project's program writes."""
    shutil.rmtree(project / "results", ignore_errors=True)
    call(["./main"], project, **variables)
    arrays = {
        name: np.fromfile(project / entry["file"], entry["dtype"]).reshape(entry["shape"])
        for name, entry in description(project)["outputs"].items()
    }
    # A GPU pads the samples of a run that ends early.
    for clock in [name for name in arrays if name.endswith("_time")]:
        for name, values in arrays.items():
            if values.ndim == 2 and name.startswith(clock.removesuffix("time")):
                arrays[name] = values[: len(arrays[clock])]
    return arrays


def run_with_fixed_noise(project):
    return run(project, FIXED_NOISE="1")


def moments(project):
    """For each seed and each array, its mean and its root mean square."""
    runs = (run(project, REWARDSPIKES_SEED=str(seed)) for seed in range(SEEDS))
    rows = [[a.astype(float).ravel() if a.size else np.zeros(1) for a in r.values()] for r in runs]
    return np.array([[(a.mean(), np.sqrt(np.mean(a**2))) for a in row] for row in rows])


def build(project):
    call(["make", f"PYTHON={sys.executable}"], project)
    return ""


def compare_values(project):
    """With the same random numbers, whole numbers are equal and the rest differ by rounding."""
    found, expected = run_with_fixed_noise(project), np.load(project / "values.npz")
    tolerance, largest = TOLERANCE[description(project)["precision"]], 0.0
    for name, wanted in expected.items():
        got = found[name]
        if got.shape != wanted.shape:
            raise Failure(f"{name} has the shape {got.shape}, and {wanted.shape} on cpp")
        differs = (got != wanted) & ~(np.isnan(got) & np.isnan(wanted))
        if not differs.any():
            continue
        scale = np.abs(wanted[np.isfinite(wanted)].astype(float)).max(initial=0) or 1
        error = np.abs(got[differs].astype(float) - wanted[differs]).max() / scale
        if wanted.dtype.kind != "f" or not error <= tolerance:
            raise Failure(f"{name} differs from cpp by {error:.2g} of its largest value")
        largest = max(largest, error)
    return f"{len(expected)} arrays, largest difference {largest:.1g}"


def compare_seeds(project):
    """With cuRAND's numbers, the arrays agree with cpp's in distribution."""
    found, expected = moments(project), np.load(project / "moments.npy")
    error = np.sqrt((found.var(axis=0, ddof=1) + expected.var(axis=0, ddof=1)) / SEEDS)
    rounding = TOLERANCE[description(project)["precision"]] * expected[..., 1:].max(axis=0)
    distance = np.abs(found.mean(axis=0) - expected.mean(axis=0))
    agrees = (distance <= STANDARD_ERRORS * error + rounding) | np.isnan(expected).any(axis=0)
    for name, both in zip(description(project)["outputs"], agrees, strict=True):
        if not both.all():
            raise Failure(f"{name} is over {STANDARD_ERRORS} standard errors from cpp's")
    if (np.ptp(expected, axis=0) > rounding).any() and not (np.ptp(found, axis=0) > rounding).any():
        raise Failure("all seeds give the same result")
    return f"{SEEDS} seeds"


def sanitize(project):
    nvcc = Path(shutil.which(os.environ.get("NVCC", "nvcc")) or "nvcc").resolve()
    tool = os.environ.get("SANITIZER") or shutil.which("compute-sanitizer")
    call([tool or nvcc.with_name("compute-sanitizer"), "--error-exitcode=1", "./main"], project)
    return "no errors"


def timed(step, project):
    """Prints one line of the report, and returns whether the step passed."""
    start = time.monotonic()
    try:
        passed, remark = True, step(project)
    except Failure as failure:
        passed, remark = False, failure
    verdict, seconds = "ok" if passed else "FAILED", time.monotonic() - start
    line = f"{project.name:28}{step.__name__:16}{seconds:6.1f} s  {verdict}  {remark}\n"
    print(line, end="", flush=True)
    return passed


def main(names):
    start = time.monotonic()
    projects = [CASES / name for name in names] or sorted(CASES.iterdir())
    if shutil.which("nvidia-smi"):
        subprocess.run(["nvidia-smi", "--query-gpu=name,driver_version", "--format=csv,noheader"])
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        passed = list(pool.map(lambda project: timed(build, project), projects))
    # Programs that share a GPU take turns, which would spoil the times.
    for project in [project for project, built in zip(projects, passed, strict=True) if built]:
        passed.append(timed(compare_values, project))
        if (project / "moments.npy").exists():
            passed.append(timed(compare_seeds, project))
        if project.name == SANITIZED:
            passed.append(timed(sanitize, project))
    print(f"{sum(passed)} of {len(passed)} steps passed in {time.monotonic() - start:.0f} s")
    return 0 if passed and all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
