"""Downloads, against a server of the test's own on loopback."""

import hashlib
import socket
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.datasets import catalogue, fetching

LOCUST = "locust/locust_trial_01.raw"
CONTENT = np.arange(400, dtype="int16").tobytes()


class _Counting(SimpleHTTPRequestHandler):
    def log_request(self, *arguments):
        self.server.requests.append(self.path)

    def do_GET(self):
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault is None:
            super().do_GET()
        elif fault != "hang up":
            self.send_error(fault)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, and for the server a port of our own on which nothing listens."""
    monkeypatch.delenv("MEA_LAB_DATA", raising=False)
    monkeypatch.setattr(fetching, "_PAUSES_S", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(fetching.pooch, "os_cache", lambda name: tmp_path / "cache")
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        monkeypatch.setattr(fetching, "_SERVER", f"http://127.0.0.1:{reserved.getsockname()[1]}")
        yield tmp_path / "cache"


@pytest.fixture
def server(cache, tmp_path, monkeypatch):
    """A server with a small stand-in for the locust recording, the one file that is known."""
    digest = hashlib.sha256(CONTENT).hexdigest()
    source = {"github_repo": "lab/data", "commit": "abc", "path": "trial 1.raw", "sha256": digest}
    monkeypatch.setattr(fetching, "_sources", lambda: {LOCUST: source})
    with HTTPServer(("127.0.0.1", 0), partial(_Counting, directory=tmp_path / "site")) as server:
        server.requests, server.file = [], tmp_path / "site/lab/data/abc/trial 1.raw"
        server.faults = []
        server.file.parent.mkdir(parents=True)
        server.file.write_bytes(CONTENT)
        monkeypatch.setattr(fetching, "_SERVER", f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_set_is_downloaded_once(server):
    for _ in range(2):
        assert ml.datasets.locust().traces()[1].tolist() == [4, 5, 6, 7]
    assert server.requests == ["/lab/data/abc/trial%201.raw"]


def test_a_damaged_copy_in_the_cache_is_replaced(server, cache):
    ml.datasets.locust()
    (cache / LOCUST).write_bytes(CONTENT[:80])
    assert ml.datasets.locust().n_samples == 100


def test_a_download_with_the_wrong_checksum_is_not_kept(server, cache):
    server.file.write_bytes(b"Please log in")
    with pytest.raises(ml.datasets.DatasetUnavailable, match="wrong checksum"):
        ml.datasets.locust()
    assert not list((cache / "locust").iterdir())


def test_a_file_that_the_server_lacks(server):
    server.file.unlink()
    with pytest.raises(ml.datasets.DatasetUnavailable, match="answered 404"):
        ml.datasets.locust()
    assert len(server.requests) == 1


@pytest.mark.parametrize("fault", [429, 503, "hang up"])
def test_a_passing_fault_is_tried_again(server, tmp_path, fault):
    server.faults = [fault]
    assert ml.datasets.locust().n_samples == 100
    server.faults = [fault] * 3
    assert (ml.datasets.download_all(tmp_path / "all") / LOCUST).read_bytes() == CONTENT


@pytest.mark.parametrize("fault", [404, 503, "hang up"])
def test_a_file_that_fails_does_not_hold_up_the_others(server, cache, monkeypatch, fault):
    source = fetching._sources()[LOCUST]
    monkeypatch.setattr(fetching, "_sources", lambda: {"gone.raw": source, LOCUST: source})
    server.faults = [fault, None, fault, fault, fault]
    with pytest.raises(ml.datasets.DatasetUnavailable, match=r"gone\.raw") as raised:
        ml.datasets.download_all()
    assert (cache / LOCUST).read_bytes() == CONTENT
    assert LOCUST not in str(raised.value)


def test_without_a_network_the_error_says_what_to_download_and_where_to_put_it(cache):
    with pytest.raises(ml.datasets.DatasetUnavailable, match="no network") as raised:
        ml.datasets.cockroach()
    for file in catalogue.FILES["cockroach"]:
        assert f"Download {fetching._address(file)}\n  and save it as {cache / file}" in str(
            raised.value
        )
    with pytest.raises(
        ml.datasets.DatasetUnavailable, match=r"65 more, which .*sources\.tsv lists"
    ):
        ml.datasets.download_all()


def test_mea_lab_data_is_only_read(server, tmp_path, monkeypatch):
    folder = tmp_path / "course data"
    monkeypatch.setenv("MEA_LAB_DATA", str(folder))
    with pytest.raises(ml.datasets.DatasetUnavailable, match="MEA_LAB_DATA"):
        ml.datasets.locust()
    assert not folder.exists()

    assert ml.datasets.download_all() == folder
    assert ml.datasets.locust().n_samples == 100
    (folder / LOCUST).write_bytes(b"damaged")
    with pytest.raises(ml.datasets.DatasetUnavailable, match="damaged copy"):
        ml.datasets.locust()
    assert (len(server.requests), (folder / LOCUST).read_bytes()) == (1, b"damaged")


def test_a_folder_that_cannot_be_written(server, tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(ml.datasets.DatasetUnavailable, match="could not be saved"):
        ml.datasets.download_all(tmp_path / "taken")


def test_every_file_has_a_source_and_every_set_a_credit():
    assert {file for files in catalogue.FILES.values() for file in files} == set(
        fetching._sources()
    )
    assert all(ml.datasets.credit(name) for name in catalogue.FILES)
    assert "Pouzat" in ml.datasets.credit("locust")
    with pytest.raises(ValueError, match="Did you mean 'locust'"):
        ml.datasets.credit("locusts")
