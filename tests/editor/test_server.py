"""The editor's guards, and what it does to files."""

import json
import shutil
import socket
import time

import httpx
import psutil
import pytest

import pedcast
from pedcast.editor.workspace import STORE, Conflict, Workspace
from pedcast.scene.document import read_document
from pedcast.scene.scene import scene_file

ROOM = read_document(scene_file("room"))
WIDER = ROOM | {"exits": {"door": [[10, 3], [10, 5]]}}


def test_only_a_request_with_the_token_host_and_origin_gets_in(serve, folder):
    server = serve()
    port = int(server.origin.rpartition(":")[2])
    listening = [
        c.laddr for c in psutil.Process(server.process.pid).net_connections() if c.status == "LISTEN"
    ]
    assert listening == [("127.0.0.1", port)]
    with httpx.Client(base_url=server.origin, trust_env=False) as stranger:
        for path in ("/", "/api/start", "/api/scenes", "/report?name=a.yaml&result=latest", "/?token=é"):
            assert stranger.get(path).status_code == 403
        assert stranger.get(server.address).status_code == 200
        assert stranger.post(f"/api/new?token={server.token}", json={"ready": ""}).status_code == 403
    for headers in (
        {"X-Token": server.token[:-1]},
        {"Host": f"example.org:{port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
    ):
        assert server.client.post("/api/new", json={"ready": ""}, headers=headers).status_code == 403, headers
    assert not list(folder.iterdir())
    assert server.client.post("/api/new", json={"ready": ""}, headers={"Origin": server.origin}).is_success


def test_a_request_that_is_too_large_or_malformed_is_refused(serve):
    server = serve()
    for path, size in (("change", 11e6), ("picture", 31e6), ("import", 1e9)):
        with socket.create_connection(("127.0.0.1", httpx.URL(server.origin).port)) as connection:
            head = f"Host: {server.origin[7:]}\r\nX-Token: {server.token}\r\nContent-Length: {size:.0f}"
            connection.sendall(f"POST /api/{path} HTTP/1.1\r\n{head}\r\n\r\n".encode())
            assert connection.recv(100).startswith(b"HTTP/1.1 413")
    assert server.client.post("/api/change", content=iter([b"{", b"}"])).status_code == 411
    assert server.post("change", name="a.yaml", values=[]).status_code == 422
    assert "no PNG or JPEG" in server.client.post("/api/picture", content=b"<svg onload=1>").json()["error"]
    assert "DXF and IFC" in server.client.post("/api/import?file=a.pdf", content=b"%PDF").json()["error"]


def test_nothing_outside_the_folder_is_read_or_written(serve, folder):
    outside = folder.parent
    shutil.copy(scene_file("room"), outside / "other.yaml")
    (outside / "floor.wkt").write_text(ROOM["area"])
    (outside / "people.csv").write_text("time,x,y\n0,1,1\n")
    (folder / "link.yaml").symlink_to(outside / "other.yaml")
    (folder / "link.wkt").symlink_to(outside / "floor.wkt")
    (folder / "a_runs").symlink_to(outside)
    shutil.copy(outside / "floor.wkt", folder)
    server, before = serve(), sorted(outside.iterdir())
    own = server.post("new", ready="room").json()["name"]
    for name in ("../other.yaml", str(outside / "other.yaml"), "..\\other.yaml", "link.yaml", "floor.wkt"):
        assert server.post("open", name=name).status_code == 400, name
        assert server.post("save", name=own, new_name=name).status_code == 400, name
    for area in ("../floor.wkt", str(outside / "floor.wkt"), "link.wkt", {"file": "../floor.wkt"}):
        values = ROOM | {"area": area}
        assert "outside the scene's folder" in server.post("check", name=own, values=values).json()["fault"]
        assert server.post("outlines", values=ROOM, wanted=[["area", area]]).json()["outlines"] == [None]
    assert server.post("outlines", values=ROOM, wanted=[["area", "floor.wkt"]]).json()["outlines"][0][
        "closed"
    ]
    server.post("run", name=own, values=ROOM | {"sources": [{"people": "../people.csv"}]}, count=1)
    assert "outside the scene's folder" in finished(server, own)["error"]
    assert server.post("run", name="a.yaml", values=ROOM, count=1).status_code == 400
    assert server.post("new", ready="../other.yaml").status_code == 400
    assert server.client.get("/picture", params={"name": "../../floor.wkt"}).status_code == 400
    assert server.client.get("/report", params={"name": own, "result": "../.."}).status_code == 400
    assert sorted(outside.iterdir()) == before
    assert "link.yaml" not in [scene["name"] for scene in server.client.get("/api/scenes").json()]


def finished(server, name):
    while (status := server.post("status", name=name).json())["state"] in ("running", "cancelling"):
        time.sleep(0.1)
    return status


def test_a_run_ends_with_a_killed_server(serve):
    server = serve()
    server.post("run", name="a.yaml", values=ROOM, count=5000)
    assert "under way" in server.post("run", name="a.yaml", values=ROOM, count=1).json()["error"]
    while not any(done for _, done, _ in server.post("status", name="a.yaml").json()["tasks"]):
        time.sleep(0.1)
    family = psutil.Process(server.process.pid).children(recursive=True)
    server.kill()
    _, alive = psutil.wait_procs(family, 60)
    assert family and not [each for each in alive if each.status() != psutil.STATUS_ZOMBIE]


def test_the_command_names_the_remedy(cli, folder, monkeypatch):
    monkeypatch.chdir(folder)
    (folder / "bad.yaml").write_text("area: [\n")
    (folder / "new.yaml").write_text("format_version: 9\n")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in (
            (["bad.yaml"], "not YAML"),
            (["new.yaml"], "version"),
            (["house.dxf"], "Import a drawing"),
            (["notes.txt"], "End it in .yaml"),
            (["rooom"], "one of: "),
            (["--port", taken.getsockname()[1]], "Leave out --port"),
        ):
            status, _, error = cli("edit", *arguments)
            assert status == 2 and words in error, error


@pytest.fixture
def workspace(folder):
    shutil.copy(scene_file("room"), folder)
    return Workspace(folder)


def change(workspace, values=WIDER):
    return workspace.change("room.yaml", workspace.open("room.yaml").revision, values, {})


def test_a_change_on_disk_is_never_overwritten(workspace, folder):
    change(workspace)
    (folder / "room.yaml").write_text(theirs := (folder / "room.yaml").read_text() + "# theirs\n")
    with pytest.raises(Conflict, match="changed on disk"):
        workspace.save("room.yaml", "room.yaml")
    draft = Workspace(folder).open("room.yaml")
    assert draft.values == WIDER and workspace.has_changed_on_disk(draft)
    (folder / "taken.yaml").write_text("# mine")
    with pytest.raises(Conflict, match="exists"):
        workspace.save("room.yaml", "taken.yaml")
    workspace.save("room.yaml", "wider.yaml")
    assert (folder / "room.yaml").read_text() == theirs and (folder / "taken.yaml").read_text() == "# mine"
    assert pedcast.check(folder / "wider.yaml").summary["exits"]["door"]["width"] == 2
    assert workspace.open("room.yaml").values == ROOM


def test_a_full_disk_costs_neither_the_file_nor_the_drawing(workspace, folder, monkeypatch):
    def fail(path):
        raise OSError(28, "No space left on device")

    change(workspace)
    with monkeypatch.context() as patch, pytest.raises(pedcast.InputError, match="No space"):
        patch.setattr("pedcast.support.outputs._flush", fail)
        workspace.save("room.yaml", "room.yaml")
    assert read_document(folder / "room.yaml") == ROOM and workspace.open("room.yaml").values == WIDER
    assert sorted(path.name for path in folder.iterdir()) == [STORE, "room.yaml"]


def test_saving_keeps_line_ends_and_permissions(workspace, folder):
    path = folder / "room.yaml"
    path.write_bytes(before := path.read_bytes().replace(b"\n", b"\r\n"))
    path.chmod(0o640)
    change(workspace)
    workspace.save("room.yaml", "room.yaml")
    assert path.read_bytes() == before.replace(b"3.4", b"3").replace(b"4.6", b"5")
    assert path.stat().st_mode & 0o777 == 0o640


def test_two_tabs_and_new_drawings_overwrite_no_draft(workspace):
    revision = workspace.open("room.yaml").revision
    workspace.change("room.yaml", revision, WIDER, {})
    assert workspace.change("room.yaml", revision, ROOM | {"name": "late"}, {}).name == "room-2.yaml"
    assert workspace.new("room").name == "room-3.yaml"
    assert (
        workspace.open("room.yaml").values == WIDER and workspace.open("room-2.yaml").values["name"] == "late"
    )
    assert {scene["name"] for scene in workspace.listing()} == {"room.yaml", "room-2.yaml"}


def test_a_draft_of_version_1_opens(workspace, folder):
    (folder / STORE).mkdir()
    stored = {"format_version": 1, "name": "a.yaml", "text": "# mine\n", "stamp": None, "values": ROOM}
    stored |= {"pictures": {}, "is_saved": False, "revision": 3}
    (folder / STORE / "a.yaml.json").write_text(json.dumps(stored))
    workspace.save("a.yaml", "a.yaml")
    assert (folder / "a.yaml").read_text().startswith("# mine\n") and read_document(folder / "a.yaml") == ROOM
