"""What can be said of the package without the package index."""

import tomllib
import zipfile

import pytest
from checkout_copy import copy_of_checkout, wheel_of
from manual_pages import ROOT
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git clone")
def test_the_wheel_holds_every_source_file_under_one_name(tmp_path):
    source = copy_of_checkout(tmp_path)
    expected = {
        f"{package.replace('.', '/')}/{path.relative_to(source / folder).as_posix()}"
        for package, folder in SETTINGS["tool"]["setuptools"]["package-dir"].items()
        for path in (source / folder).rglob("*")
        if path.is_file() and path.name not in ("ruff.toml", "README.md")
        if not path.name.startswith("fitting")
    }
    with zipfile.ZipFile(wheel_of(source, "--no-index", "--no-build-isolation")) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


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
