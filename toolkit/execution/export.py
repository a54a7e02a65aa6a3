"""Writes an experiment's network as a C++ or CUDA project that builds on another machine."""

import json
import shutil
import tempfile
import textwrap
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rewardspikes.definition.catalogue import Model
from rewardspikes.definition.experiment import Trial
from rewardspikes.execution.variations import own_equations
from rewardspikes.foundation.errors import UnsupportedError, UserError
from rewardspikes.simulation.backends import STANDALONE
from rewardspikes.simulation.job import Job
from rewardspikes.simulation.standalone.project import SEED_VARIABLE, Project
from rewardspikes.store.fingerprint import own_version
from rewardspikes.store.requests import Request, requests_for

_LANGUAGES = {"cpp": "C++", "cuda": "CUDA"}
_NEEDS = {
    "cpp": "It needs GNU make and a C++17 compiler.",
    "cuda": "It needs GNU make, nvcc, cuRAND and an NVIDIA GPU. If the toolkit has no cuRAND, "
    "install the Python package nvidia-curand and build with `make PYTHON=/its/python`. "
    "A GPU pads the samples of a run that ends early.",
}
_README = """\
# {name} in {language}

{origin}

{holds}

```sh
make
./main
```

{needs} The top of `makefile` has the settings.

Run `./main` in this folder. It reads `static_arrays/` and writes raw arrays to `results/`.
`project.json` lists the parameters, and the outputs with their files, types and SI units:

```python
import json
import numpy as np

outputs = json.load(open("project.json"))["outputs"]
data = {{
    name: np.fromfile(entry["file"], entry["dtype"]).reshape(entry["shape"])
    for name, entry in outputs.items()
}}
```

`{seed_variable}=7 ./main` draws other random numbers in the run. What Python drew for the seed
beforehand stays as it is; export again for all of another seed.
"""


def export(
    model: Model,
    experiment: str,
    out: Path,
    *,
    backend: str,
    seed: int,
    reading: str,
    scale: str,
    changes: Mapping[str, Any],
) -> str:
    """Writes the project to `out`, whole or not at all, and says what it holds."""
    if backend not in STANDALONE:
        raise UserError(f"Only a cpp or a cuda project can be exported, not {backend!r}.")
    if not model.experiment(experiment).is_network:
        raise _no_network(f"{model.name}.{experiment}")
    options = {"reading": reading, "scale": scale, "backend": backend, "changes": changes}
    (request,) = requests_for(model, experiment, seeds=[seed], **options)
    try:
        _check_free(out)
        with tempfile.TemporaryDirectory(prefix="rewardspikes-") as scratch:
            with own_equations(request) as amend:
                job = first_job(request)
                copies = [replace(copy, build=amend(copy.build)) for copy in job.copies]
                holds = _write(Path(scratch), request, scale, replace(job, copies=copies))
            _check_free(out)
            _move_into(Path(scratch), out)
    except OSError as error:
        raise UserError(
            f"Cannot write the project to {out}: {error.strerror or error}. "
            "Free some space or choose another folder with --out."
        ) from error
    return holds


def _no_network(name: str) -> UserError:
    return UnsupportedError(
        f"{name} simulates no Brian2 network, so there is no project to export. "
        "Use `rewardspikes run` for it."
    )


def _check_free(out: Path) -> None:
    if (out.exists() or out.is_symlink()) and (not out.is_dir() or any(out.iterdir())):
        raise UserError(f"{out} exists and is not an empty folder. Choose another with --out.")


def first_job(request: Request) -> Job:
    """What the run would simulate first."""
    job = request.definition.first_job([Trial(request.parameters, request.seed)], request.backend)
    if job is None:
        raise _no_network(f"{request.model}.{request.experiment}")
    return job


def _write(folder: Path, request: Request, scale: str, job: Job) -> str:
    project = Project(job.copies[0], job, folder, exported=True)
    (folder / "results").rmdir()
    name, language = f"{request.model}.{request.experiment}", _LANGUAGES[job.backend]
    holds = _holds(request, job, project.sizes)
    origin = (
        f"Generated through Brian2 by rewardspikes {own_version()}, for the reading "
        f"{request.reading}, the scale {scale} and seed {request.seed}, "
        f"in {job.precision} precision."
    )
    paragraphs = {"origin": origin, "holds": holds, "needs": _NEEDS[job.backend]}
    readme = _README.format(
        name=name,
        language=language,
        seed_variable=SEED_VARIABLE,
        **{key: textwrap.fill(text, 100) for key, text in paragraphs.items()},
    )
    (folder / "README.md").write_text(readme, encoding="utf-8")
    content = {**request.provenance, "scale": scale, "outputs": project.outputs()}
    (folder / "project.json").write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")
    return holds


def _holds(request: Request, job: Job, sizes: Mapping[str, int]) -> str:
    groups = ", ".join(f"{name} ({size:,})" for name, size in sizes.items())
    length = f"{job.seconds:g} s of model time"
    if job.until:
        length = f"at most {length}"
    network = f"That is one network, run for {length}. Its groups and their sizes: {groups}."
    if len(job.copies) > 1:
        network += f" The experiment runs {len(job.copies)} such networks, and this is the first."
    if first := request.definition.first_simulation:
        return (
            f"The project holds only the experiment's first simulation: {first}. {network} "
            "What Python does with its result, and all later simulations, are not in the project."
        )
    return (
        f"The project holds the experiment's simulation. {network} "
        "The metrics, which Python computes from its recordings, are not in the project."
    )


def _move_into(scratch: Path, out: Path) -> None:
    """Entry by entry, since `out` may be the working directory or a mount point."""
    out.mkdir(parents=True, exist_ok=True)
    entries = list(scratch.iterdir())
    try:
        for entry in entries:
            shutil.move(entry, out / entry.name)
    except BaseException:
        for target in (out / entry.name for entry in entries):
            with suppress(OSError):
                shutil.rmtree(target) if target.is_dir() else target.unlink()
        raise
