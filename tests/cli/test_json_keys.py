"""The commands keep the JSON keys that they have been released with."""

import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from rewardspikes.cli.main import cli

SMALL = "synaptic_bundles.motor_command --set traces=2 --workers 1"
JSON_COMMANDS = [
    "list",
    "show synaptic_bundles.motor_command",
    f"run {SMALL} --seeds 2",
    f"sweep {SMALL} --vary g_a=1,2 --dry-run",
    f"sweep {SMALL} --vary g_a=1,2 --metric variance",
    "runs list",
    "figures synaptic_bundles.fig2b --seeds 1 --workers 1",
    "claims synaptic_bundles.B3 --seeds 2 --workers 1",
    "export synaptic_bundles.motor_command --backend cpp --out project",
    "doctor",
]


def json_keys(command):
    """Each path through the command's JSON, with the type at its end."""
    result = CliRunner().invoke(cli, [*command.split(), "--json"], catch_exceptions=False)
    return set(_paths(json.loads(result.stdout), ""))


def _paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            heading = path.endswith(".equations")  # the headings are data, and follow the network
            yield from _paths(item, f"{path}.{'*' if heading else key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")
    elif value is not None:
        yield f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"


@pytest.mark.slow
def test_every_command_keeps_its_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    released = json.loads(Path(__file__).with_name("json_keys.json").read_bytes())
    for command in JSON_COMMANDS:
        assert set(released[command]) <= json_keys(command), command
