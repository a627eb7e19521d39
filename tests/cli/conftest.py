import pytest

from mea_lab.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Return a function that runs a command line in an empty folder: (status, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run
