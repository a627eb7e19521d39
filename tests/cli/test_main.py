import subprocess
import sys

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.cli.reporting import in_shell_terms


def test_python_m_gives_the_version():
    command = [sys.executable, "-m", "mea_lab", "--version"]
    assert subprocess.check_output(command, text=True).strip() == f"mea-lab {ml.__version__}"


def test_without_a_command_the_commands_are_listed(command):
    status, out, _ = command("")
    assert status == 0
    assert all(f"    {name} " in out for name in ("lab", "serve", "sort", "download"))


def test_a_mistyped_flag_is_not_ignored(command):
    status, _, err = command("sort a.wav -o a.h5 --treshold 4")
    assert status == 2
    assert "--treshold" in err


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Pass overwrite=True.", "Pass --overwrite."),
        ("Try exclude=['3', '4'] or blank=None.", "Try --exclude '3' '4' or --set blank=None."),
        ("As in ml.read(path, gain_uv=0.1, n_channels=4).", "As in --gain-uv 0.1 --n-channels 4."),
        ("Cannot read data/well=3.raw.", "Cannot read data/well=3.raw."),
    ],
)
def test_advice_is_given_as_flags(message, shown):
    assert in_shell_terms(message) == shown


def test_serve_passes_on_what_it_read(command, monkeypatch):
    calls = []
    monkeypatch.setattr(
        "mea_lab.widgets.serving.serve", lambda data, **options: calls.append((data, options))
    )
    np.save("trace.npy", np.zeros(100))
    assert command("serve")[0] == 0
    assert command("serve trace.npy --sampling-rate 1000 --port 5010 --no-browser")[0] == 0
    assert calls[0] == (None, {"port": 5006, "show": True})
    assert (calls[1][0].duration, calls[1][1]) == (0.1, {"port": 5010, "show": False})
    assert "need a FILE" in command("serve --sampling-rate 1000")[2]


def test_download_names_the_folder_that_has_everything(command, public_file):
    folder = public_file("locust").parent.resolve()
    assert command("download") == (0, f"The data sets are in {folder}.\n", "")
