"""Each way to install the package, without the package index: the libraries are this Python's."""

import json
import os
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from pathlib import Path

import pytest
from checkout_copy import commit_all, copy_of_checkout, wheel_of
from manual_pages import ROOT, output_of
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from PIL import Image
from uv import find_uv_bin

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
CLEAN = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
USERS_SCRIPT = """\
from rewardspikes.authoring import Claim, RateEncoder
from rewardspikes.experiments import arena, run, rnu
from rewardspikes.models.spiking_q import MODEL
from rewardspikes.simulation import simulate

reveal_type(run("spiking_q.train"))
reveal_type(arena())
reveal_type(simulate(lambda: MODEL.nmae, 1))
reveal_type(MODEL.title)
reveal_type(Claim)
reveal_type(RateEncoder)
run("spiking_q.train", workers="two")
"""
needs_clone = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git clone")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return copy_of_checkout(tmp_path_factory.mktemp("source"))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    own_source = copy_of_checkout(tmp_path_factory.mktemp("wheel"))
    return wheel_of(own_source, "--no-index", "--no-build-isolation")


@pytest.fixture
def programs(request, tmp_path_factory):
    """The `bin` of a new environment, into which the package is installed in the way named."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, symlinks=True)
    # Python reads no .pth file in these folders, so the checkout's own install stays out of sight.
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    site = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    distutils = "import _distutils_hack; _distutils_hack.add_shim()"  # Setuptools', for Brian2
    (site / "~libraries.pth").write_text("\n".join([*libraries, distutils]))
    origin = request.getfixturevalue("wheel" if request.param == "wheel" else "source")
    wanted = {
        "wheel": [origin],
        "git": [f"git+{origin.as_uri()}"],
        "editable": ["--editable", origin],
        "strict": ["--editable", origin, "--config-settings", "editable_mode=strict"],
    }
    if request.param == "git":
        commit_all(origin)
    options = "--no-config", "--no-cache", "--no-index", "--no-deps", "--no-build-isolation"
    output_of(find_uv_bin(), "pip", "install", "--python", folder, *options, *wanted[request.param])
    return folder / "bin"


@needs_clone
def test_the_wheel_holds_every_source_file_under_one_name(source, wheel):
    expected = {
        f"{package.replace('.', '/')}/{path.relative_to(source / folder).as_posix()}"
        for package, folder in SETTINGS["tool"]["setuptools"]["package-dir"].items()
        for path in (source / folder).rglob("*")
        if path.is_file() and path.name not in ("ruff.toml", "README.md")
        if not path.name.startswith("fitting") or path.suffix == ".py"
        if "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected


@needs_clone
@pytest.mark.parametrize("programs", ["wheel", "strict"], indirect=True)
def test_an_editor_knows_the_names_and_types_in_a_users_folder(programs, tmp_path):
    (tmp_path / "script.py").write_text(USERS_SCRIPT)
    (tmp_path / "pyrightconfig.json").write_text('{"typeCheckingMode": "standard"}')
    command = sys.executable, "-m", "basedpyright", "--outputjson", "--pythonpath"
    checked = subprocess.run(
        [*command, programs / "python"], cwd=tmp_path, env=CLEAN, capture_output=True
    )
    found = json.loads(checked.stdout)["generalDiagnostics"]
    types = [one["message"].split('"')[-2] for one in found if one["severity"] == "information"]
    assert types == [*["Dataset"] * 3, "str", "type[Claim]", "type[RateEncoder]"]
    errors = [one["range"]["start"]["line"] + 1 for one in found if one["severity"] == "error"]
    assert errors == [2, 8, 12]


@needs_clone
@pytest.mark.slow
@pytest.mark.parametrize("programs", ["wheel", "git", "editable"], indirect=True)
def test_a_figure_is_drawn_outside_the_checkout(programs, tmp_path):
    options = {"cwd": tmp_path, "env": CLEAN}
    code = "import rewardspikes.models as models; print(models.__file__)"
    assert not Path(output_of(programs / "python", "-c", code, **options)).is_relative_to(ROOT)
    figure = "figures", "predictive_rule.two_inputs", "--workers=1"
    output_of(programs / "rewardspikes", *figure, **options)
    figures = tmp_path / "results/figures"
    with Image.open(figures / "predictive_rule/two_inputs.png") as picture:
        assert len(set(picture.convert("L").tobytes())) > 100
    report = (figures / "predictive_rule.html").read_text(encoding="utf-8")
    assert "published/predictive_rule/selection-working-paper.png" in report


def test_every_dependency_has_a_tested_version_within_its_range():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    tested = {canonicalize_name(name): version for name, version in pins}
    project = SETTINGS["project"]
    for group in [project["dependencies"], *project["optional-dependencies"].values()]:
        for wanted in map(Requirement, group):
            assert wanted.specifier.contains(
                tested[canonicalize_name(wanted.name)], prereleases=True
            )
