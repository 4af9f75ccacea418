import json

import pytest

from transceiver.cli.main import main


@pytest.fixture
def oddm(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder, and gives its status, output and error text."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        with pytest.raises(SystemExit) as end:
            main(line.split(" "))
        out, err = capsys.readouterr()
        return (
            end.value.code,
            json.loads(out, parse_constant=pytest.fail) if out and "--json" in line else out,
            err,
        )

    return run
