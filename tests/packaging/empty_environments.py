"""Installs into empty environments, from the package index. `make test-packaging` runs this."""

import json
import os
import re
import sys
import tomllib
from pathlib import Path

import pytest
from checkout_copy import commit_all, copy_of_checkout, wheel_of
from manual_pages import output_of
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from PIL import Image
from uv import find_uv_bin

USERS_MODULES = ("models", "figures", "analyses", "environments", "toolkit", "experiments")
THOROUGH = [
    "tests/analyses",
    "tests/cli/test_commands.py",
    "tests/environments",
    "tests/experiments",
    "tests/dynamic_synapse/test_synapse_reports.py",
    "tests/predictive_rule/test_predictive_reports.py",
    "tests/spiking_q/test_counter_claims.py",
    "tests/stochastic_release/test_release_claims.py",
    "tests/synaptic_bundles/test_bundle_claims.py",
]


def uv(*arguments):
    return output_of(find_uv_bin(), "--no-config", "--no-python-downloads", *arguments)


def installed_pythons():
    """Those that uv finds, and pyenv's other versions, by their minor version."""
    found = json.loads(uv("python", "list", "--only-installed", "--output-format", "json"))
    paths = [Path(one["path"]) for one in found if one["implementation"] == "cpython"]
    paths = [*paths, *Path(sys.base_prefix).parent.glob("3.*/bin/python3.*")]
    named = ((re.fullmatch(r"python3\.(\d+)", path.name), path) for path in paths)
    return {int(match[1]): path for match, path in named if match and "shims" not in path.parts}


@pytest.fixture(scope="module", params=["wheel-oldest", "git-newest"])
def installed(request, tmp_path_factory):
    """The environment's folder of programs, and the source that it was installed from."""
    source = copy_of_checkout(tmp_path_factory.mktemp("source"))
    pythons = installed_pythons() | {sys.version_info.minor: Path(sys.executable)}
    if request.param == "wheel-oldest":
        python = pythons[min(minor for minor in pythons if minor >= 12)]
        # Named as well as the wheel, since "direct" dependencies are those of the command line.
        wanted = [wheel_of(source), "-r", source / "pyproject.toml", "--resolution=lowest-direct"]
    else:
        python = pythons[max(pythons)]
        commit_all(source)
        wanted = [f"git+{source.as_uri()}"]
    environment = tmp_path_factory.mktemp("environment")
    uv("venv", "--python", python, environment)
    uv("pip", "install", "--python", environment, *wanted)
    if request.param == "wheel-oldest":
        assert bounds_that_were_not_installed(environment, source) == {}
    return environment / "bin", source


def bounds_that_were_not_installed(environment, source):
    """A bound that another dependency overrules would pass untested."""
    listed = json.loads(uv("pip", "list", "--python", environment, "--format", "json"))
    versions = {canonicalize_name(one["name"]): Version(one["version"]) for one in listed}
    project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return {
        str(wanted): str(got)
        for wanted in map(Requirement, project["dependencies"])
        if wanted.marker is None or wanted.marker.evaluate()
        if (got := versions[canonicalize_name(wanted.name)])
        != min(Version(bound.version) for bound in wanted.specifier)
    }


def clean_environment(folder):
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PYTEST"))}
    return kept | {"REWARDSPIKES_CACHE": str(folder / "cache")}


def test_a_figure_is_drawn_beside_the_users_own_modules(installed, tmp_path):
    programs, _ = installed
    for name in USERS_MODULES:
        (tmp_path / f"{name}.py").write_text("OWNER = 'the user'\n")
    options = {"cwd": tmp_path, "env": clean_environment(tmp_path)}
    output_of(programs / "rewardspikes", "figures", "predictive_rule.two_inputs", **options)
    figures = tmp_path / "results" / "figures"
    with Image.open(figures / "predictive_rule/two_inputs.png") as picture:
        assert len(set(picture.convert("L").tobytes())) > 100
    report = (figures / "predictive_rule.html").read_text(encoding="utf-8")
    assert "predictive_rule/two_inputs.png" in report
    assert "published/predictive_rule/selection-working-paper.png" in report
    # Python, unlike the command, has the current folder on its path.
    code = (
        "import models; from rewardspikes.experiments import stored_runs; "
        "print(models.OWNER, *set(stored_runs().state))"
    )
    assert output_of(programs / "python", "-c", code, **options) == "the user ok\n"


def test_the_lab_is_written_once_the_compiler_is_there(installed, tmp_path):
    programs, _ = installed
    uv("pip", "install", "--python", programs.parent, "ziglang")
    command = programs / "rewardspikes", "lab", "site", "spiking_q"
    output_of(*command, cwd=tmp_path, env=clean_environment(tmp_path))
    assert "spiking_q.html" in (tmp_path / "site/index.html").read_text(encoding="utf-8")
    assert (tmp_path / "site/spiking_q.html").stat().st_size > 50_000


def test_thorough(installed, tmp_path):
    programs, source = installed
    uv(
        "pip",
        "install",
        "--python",
        programs.parent,
        "pytest",
        "hypothesis",
        "psutil",
        "dask[distributed]",
    )
    output_of(programs / "pytest", "-q", *THOROUGH, cwd=source, env=clean_environment(tmp_path))
