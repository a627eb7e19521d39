"""The served app, without a server."""

import base64
import io
import threading
import zipfile

import h5py
import numpy as np
import pytest

import mea_lab as ml
from mea_lab.widgets import serving
from mea_lab.widgets.pages import upload
from tests.widgets.showing import Shown, run


def visit(data, secret):
    app = ml.widgets.visitor_app(data)
    app._visitor = secret
    return Shown(app)


def send_file(shown, name, content):
    shown.input("upload", "begin", name=name, size=len(content))
    for start in range(0, len(content), 50_000):
        piece = base64.b64encode(content[start : start + 50_000]).decode()
        shown.input("upload", "piece", start=start, content=piece)


def test_a_browser_finds_its_own_visit_again_and_no_other(cutouts, monkeypatch):
    monkeypatch.setattr(serving, "_visits", {})
    links = [ml.widgets.visitor_app(cutouts[0])._link_for(secret) for secret in "aba"]
    assert links[0] is links[2] is not links[1]


def test_edits_are_offered_only_to_the_one_who_made_them(cutouts):
    visit(cutouts[0], "a").key("alt+g")
    assert Shown(ml.explore(cutouts[0])).prompts == visit(cutouts[0], "b").prompts == []
    with pytest.warns(ml.DataWarning, match="served app"):
        assert ml.recover().tags == {0: "good"}
    Shown(ml.explore(cutouts[0])).key("alt+n", "down", "alt+n")
    assert visit(cutouts[0], "b").prompts == []
    [offer] = visit(cutouts[0], "a").data("prompts")["open"]
    assert ("1 edit," in offer["text"], offer["buttons"]) == (True, ["Restore", "Not now"])


def test_visitors_only_download(cutouts, tmp_path, monkeypatch):
    cutouts[0].save(tmp_path / "saved.h5")
    monkeypatch.chdir(tmp_path)
    shown = visit("saved.h5", "a")
    shown.key("ctrl+s")
    assert "Save file" not in shown
    shown.set("Format", "phy")
    shown.press("Download")
    names = zipfile.ZipFile(io.BytesIO(shown.content)).namelist()
    assert any(name.endswith("_phy/spike_clusters.npy") for name in names)
    assert shown.data("download") == {}  # or a reload would download it again
    assert [path.name for path in tmp_path.iterdir()] == ["saved.h5"]


def test_a_missing_example_is_explained_and_edits_wait(cutouts, tmp_path, monkeypatch):
    monkeypatch.setenv("MEA_LAB_DATA", str(tmp_path))
    shown = visit(cutouts[0], "a")
    own = shown["Data"].value
    shown.key("alt+g")
    shown.set("Data", "Recorded cockroach nerve")
    assert "ownload" in shown.error
    shown.set("Data", own)
    assert "1 edit" in shown["summary"].text


def test_an_upload_asks_for_what_the_file_cannot_say(cutouts, one_electrode):
    shown, content = visit(cutouts[0], "a"), io.BytesIO()
    np.save(content, one_electrode[0].between(0, 2).traces())
    send_file(shown, "../<b>mine</b>.npy", content.getvalue())
    assert "sampling_rate" in shown.error
    assert "mea-lab-upload" not in shown.error
    for options, words in [("open('x')", "Write options"), ("path='x'", "Unknown option")]:
        shown.set("Reading options", options)
        assert words in shown.error
    shown.set("Reading options", f"sampling_rate={one_electrode[0].sampling_rate}")
    assert shown["Data"].value == "../<b>mine</b>.npy (your file)"
    assert shown["summary"].text.startswith("auto: ")


def test_an_upload_cannot_pass_its_limit(cutouts):
    shown = visit(cutouts[0], "a")
    shown.input("upload", "begin", name="large.h5", size=upload.MOST_BYTES + 1)
    assert "200 MB" in shown.error
    shown.input("upload", "begin", name="small.h5", size=2)
    shown.input("upload", "piece", start=0, content=base64.b64encode(b"more").decode())
    assert "Open it again" in shown.error


@pytest.mark.parametrize("way", ["link", "storage"])
def test_an_upload_cannot_point_to_the_servers_files(cutouts, tmp_path, way):
    with h5py.File(tmp_path / "sent.h5", "w") as file:
        if way == "link":
            file["group/traces"] = h5py.ExternalLink(str(tmp_path / "own.h5"), "traces")
        else:
            file.create_dataset("traces", (99,), "i2", external=str(tmp_path / "own.raw"))
    shown = visit(cutouts[0], "a")
    send_file(shown, "sent.h5", (tmp_path / "sent.h5").read_bytes())
    assert "in other files" in shown.error


def test_the_code_names_an_upload_as_its_owner_does(cutouts, one_electrode, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save(name := "Maus 3 (Tag 7) é.npy", one_electrode[0].between(0, 2).traces())
    send_file(shown := visit(cutouts[0], "a"), name, (tmp_path / name).read_bytes())
    shown.set("Reading options", "ml.read(path, sampling_rate=24000, threshold=6)")
    assert "Sort applies" not in shown["summary"].text
    shown.set("Show code", True)
    assert f'ml.read("{name}", sampling_rate=24000)' in shown["code"].value
    assert f"{np.sum(run(shown['code'].value).labels >= 0)} spikes" in shown["summary"].text


@pytest.mark.parametrize("is_upload", [False, True])
def test_what_a_note_asks_for_can_be_given(cutouts, tmp_path, is_upload):
    (path := tmp_path / "list.csv").write_text("time,unit\n" + "100.5,1\n2000.5,1\n2500.5,2\n")
    shown = visit(cutouts[0] if is_upload else path, "a")
    if is_upload:
        send_file(shown, path.name, path.read_bytes())
    assert "time_unit" in shown["status"].text
    assert shown["Reading options"].visible
    shown.set("Reading options", "time_unit=ms, duration=3")
    shown.set("Show code", True)
    assert 'read_sorting("list.csv", time_unit="ms", duration=3)' in shown["code"].value
    assert shown.alerts == []
    shown.set("Reading options", f"treatments={str(path)!r}")
    assert "Write treatments" in shown.error


def test_a_second_upload_replaces_the_first_only_if_that_is_saved(cutouts):
    shown = visit(cutouts[0], "a")
    for unit in range(3):
        send_file(shown, "list.csv", f"time (s),unit\n1,{unit}\n2,{unit}\n".encode())
        if unit == 0:
            shown.key("alt+g")
    assert "unsaved edits are still there" in shown.alerts[-1]
    assert sum("your file" in name for name, _ in shown["Data"].options) == 2
    shown.set("Data", "list.csv (your file)")
    assert "1 edit" in shown["summary"].text


def test_cancel_leaves_what_was_shown(cutouts, monkeypatch):
    cancelled = threading.Event()
    monkeypatch.setattr(serving, "_example", lambda name: cancelled.wait(60))
    shown = visit(cutouts[0], "a")
    shown.patient, own = False, shown["Data"].value
    shown.set("Data", "Simulated tetrode")
    shown.answer("Cancel")
    cancelled.set()
    shown.patient = True
    assert (shown["Data"].value, shown["summary"].text) == (own, "given: 3 units, 450 spikes")
