"""Writes the folder that checks the CUDA back end on a machine with a GPU.

    python -m cuda_check.write FOLDER [CASE ...]

A case is one of MODELS or NETWORKS, the name of a written network, or the number of a generated
network. By default the folder holds MODELS and NETWORKS.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import generated_networks
import numpy as np
import written_networks
from brian2 import BrianLogger

from cuda_check import check, networks
from cuda_check.fixed_noise import add_fixed_noise
from rewardspikes.simulation.job import Copy, Job
from rewardspikes.simulation.standalone.project import Project

# Each model with its twin, and settings that make the run short.
MODELS = {
    "stochastic_release.control": "samples=8 evaluations=8 iterations=1 max_steps=60",
    "synaptic_bundles.train": "epochs=1 episode=0.2s",
    "dynamic_synapse.puckworld": "duration=20s",
    "spiking_q.train": "episodes=3",
    "predictive_rule.t_maze": "epochs=3",
}
# The seconds and the precision of each. A float holds a step of 1 ms for only 21 s.
NETWORKS = {"races": (0.003, "double"), "arithmetic": (25, "single")}


def export_model(name, backend, project):
    settings = [f"--set={setting}" for setting in MODELS[name].split()]
    words = ["export", name, "--backend", backend, "--out", project, *settings]
    subprocess.run(
        [sys.executable, "-m", "rewardspikes.cli", *words], check=True, stdout=subprocess.DEVNULL
    )


def export_network(name, backend, project):
    if name in NETWORKS:
        build, (seconds, precision) = getattr(networks, name), NETWORKS[name]
        final = build.final
    elif hasattr(written_networks, name):
        build, seconds, precision, final = getattr(written_networks, name), 0.03, "double", []
    else:
        # A program cannot call Python.
        spec = dict(generated_networks.describe(int(name))) | {"operation": None}
        build, precision = partial(generated_networks.build, tuple(spec.items())), "double"
        seconds = float(spec["units"] * spec["unit"])
        final = [f"link{k}.{key}" for k in range(len(spec["links"])) for key in ("w", "hits")]
    # Brian2 warns of statements that depend on the order, which is what these networks are for.
    BrianLogger.suppress_hierarchy("brian2.codegen.generators.base")
    copy = Copy(build, 0, {})
    project.mkdir(parents=True)
    job = Job([copy], seconds, backend, precision, final, lambda done: None)
    outputs = Project(copy, job, project, exported=True).outputs()
    (project / "project.json").write_text(json.dumps({"precision": precision, "outputs": outputs}))


def write_case(folder, name):
    """The CUDA project, with the results of the C++ project beside it."""
    export, case = export_model if name in MODELS else export_network, folder / "cases" / name
    with tempfile.TemporaryDirectory() as scratch:
        reference = Path(scratch, "cpp")
        for backend, project in (("cuda", case), ("cpp", reference)):
            export(name, backend, project)
            add_fixed_noise(project)
        check.call(["make", "ARCH=-O0"], reference)  # the runs are shorter than optimising takes
        np.savez_compressed(case / "values.npz", **check.run_with_fixed_noise(reference))
        if name in MODELS:
            np.save(case / "moments.npy", check.moments(reference))


def start_folder(folder):
    (folder / "cases").mkdir(parents=True)
    for name in ("check.py", "Makefile"):
        shutil.copy(Path(__file__).with_name(name), folder)


if __name__ == "__main__":
    out = Path(sys.argv[1])
    start_folder(out)
    with ProcessPoolExecutor() as pool:
        list(pool.map(partial(write_case, out), sys.argv[2:] or [*MODELS, *NETWORKS]))
    print(f"Copy {out} to a machine with a GPU, and run `make` in it.")
