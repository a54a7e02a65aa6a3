import json
import sys

import pytest

from rewardspikes.cli.main import main


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(line, *more, status=0):
        arguments = [*line.split(), *map(str, more)]
        monkeypatch.setattr(sys, "argv", ["rewardspikes", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        out, err = capsys.readouterr()
        assert (ended.value.code or 0) == status, err
        return json.loads(out) if "--json" in arguments and status != 2 else out + err

    return call


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
