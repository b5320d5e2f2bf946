import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pedcast.data.datasets import download
from pedcast.data.datasets.catalogue import find_runs


def zipped(name):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(name, "1 0 0 0\n")
    return buffer.getvalue()


GOOD = zipped("runs/b110.txt")
PAGES = {"/good": GOOD, "/short": GOOD, "/page": b"<html>Moved</html>", "/escape": zipped("../../b120.txt")}
PAGES |= {"/empty": b"PK\x05\x06" + bytes(18), "/clutter": zipped(".DS_Store"), "/shaky": GOOD}


class Archive(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.path == "/silent":
            self.server.finished.wait(5)
        elif self.path == "/shaky" and len(self.server.asked) == 1:
            self.send_error(503)
        elif self.path == "/shaky" and len(self.server.asked) == 2:
            self.close_connection = True
        elif self.path not in PAGES:
            self.send_error(404)
        else:
            self.send_response(200)
            self.send_header("Content-Length", len(PAGES[self.path]))
            self.end_headers()
            self.wfile.write(PAGES[self.path][: 20 if self.path == "/short" else None])

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def offer(monkeypatch):
    """Replace the real links by pages of a server on loopback. Returns the list of requests."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Archive)
    server.asked, server.finished = [], threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "PAUSES", (0, 0))

    def use(*pages, sha256=None):
        address = f"http://127.0.0.1:{server.server_port}"
        items = [download.Download(page, f"{address}/{page}", sha256) for page in pages]
        monkeypatch.setattr(download, "DOWNLOADS", items)
        return server.asked

    use()
    yield use
    server.finished.set()
    server.shutdown()
    server.server_close()


def test_fetch_unpacks_where_the_catalogue_looks_and_does_so_once(cli, offer, tmp_path, monkeypatch):
    asked = offer("good", sha256=hashlib.sha256(GOOD).hexdigest())
    monkeypatch.chdir(tmp_path)
    first, second = cli("fetch"), cli("fetch")
    assert (first.status, second.status, asked) == (0, 0, ["/good"])
    assert "corner" in first.stdout and "10.34735/ped.da" in first.stdout
    assert [run.name for run in find_runs("data/juelich")] == ["b110"]


@pytest.mark.parametrize(
    ("page", "sha256", "cause"),
    [
        ("missing", None, "404"),
        ("good", "0" * 64, "SHA-256"),
        ("short", None, "broke off"),
        ("page", None, "cannot be unpacked"),
        ("escape", None, "leads out"),
        ("empty", None, "empty zip"),
        ("clutter", None, "empty zip"),
    ],
)
def test_a_bad_download_is_named_and_leaves_nothing(page, sha256, cause, cli, offer, tmp_path):
    offer(page, sha256=sha256)
    status, _, stderr = cli("fetch", "--to", tmp_path / "data")
    assert status == 2 and cause in stderr and f"/{page}" in stderr
    assert not list(tmp_path.iterdir())


def test_a_passing_fault_is_tried_again_and_a_lasting_one_is_not(cli, offer, tmp_path):
    asked = offer("shaky", "short", "missing")
    assert "Trying again" in cli("fetch", "--to", tmp_path).stderr
    assert asked == ["/shaky"] * 3 + ["/short"] * 3 + ["/missing"]
    assert [path.name for path in tmp_path.iterdir()] == ["shaky"]


def test_a_dead_link_does_not_cost_the_others(cli, offer, tmp_path):
    offer("missing", "good")
    assert cli("fetch", "--to", tmp_path).status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["good"]


def test_a_silent_server_is_given_up_after_one_time_out(cli, offer, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "SILENCE", 0.3)
    asked = offer("silent", "good")
    status, _, stderr = cli("fetch", "--to", tmp_path)
    assert status == 2 and "does not answer" in stderr and "/good" not in asked
