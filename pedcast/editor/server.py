"""The editor's page and the calls that it makes, served on loopback."""

import secrets
import socket
import tempfile
import threading
import webbrowser
from pathlib import Path
from typing import Annotated, Any

import uvicorn
from fastapi import Body, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.concurrency import run_in_threadpool

import pedcast
from pedcast.editor import reading
from pedcast.editor.guard import Guard
from pedcast.editor.runs import Runs
from pedcast.editor.workspace import STORE, Conflict, Draft, Workspace
from pedcast.report.page import script_hash
from pedcast.scene.json_schema import scene_schema
from pedcast.scene.scene import ready_scenes, scene_file
from pedcast.support.errors import InputError
from pedcast.support.outputs import check_writable

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = (
    "geometry",
    "schema",
    "drawing",
    "edits",
    "canvas",
    "dragging",
    "tools",
    "forms",
    "panel",
    "running",
    "app",
)

Text = Annotated[str, Body(embed=True)]
Number = Annotated[int, Body()]
Values = Annotated[dict[str, Any], Body()]


def serve(scene: str | None, port: int, *, open_browser: bool) -> None:
    """Serve the folder of `scene`, or the working folder, until Ctrl-C."""
    workspace, first = _opened(scene)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"Cannot listen on port {port} ({error.strerror}). Leave out --port.") from error
    token, port, runs = secrets.token_urlsafe(24), listener.getsockname()[1], Runs(workspace)
    app = Guard(build_app(workspace, runs, first), token, port)
    address = f"http://127.0.0.1:{port}/?token={token}"
    print(f"Open {address}\nThe editor works in {workspace.folder}. Ctrl-C stops it.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    config = uvicorn.Config(app, log_level="error", lifespan="off", ws="none", timeout_graceful_shutdown=2)
    try:
        uvicorn.Server(config).run([listener])
    finally:
        runs.cancel()


def _opened(scene: str | None) -> tuple[Workspace, str | None]:
    """The workspace, and the name of the drawing to show first."""
    if scene is None:
        return Workspace(check_writable(Path.cwd())), None
    path = Path(scene).expanduser()
    if scene_file(path) != path:  # the name of a ready scene
        workspace = Workspace(check_writable(Path.cwd()))
        return workspace, workspace.new(path.name).name
    path = path.resolve()
    if path.suffix.lower() in (".dxf", ".ifc"):
        raise InputError(f"{path.name} is a drawing. Run `pedcast edit` alone, and choose Import a drawing.")
    workspace = Workspace(check_writable(path.parent))
    return workspace, workspace.open(path.name).name


def build_app(workspace: Workspace, runs: Runs, first: str | None) -> FastAPI:
    app = FastAPI(openapi_url=None)
    heavy = threading.Lock()  # one check or import at a time, as each collects the process's warnings

    @app.exception_handler(InputError)
    @app.exception_handler(OSError)
    @app.exception_handler(RecursionError)
    def refuse(request: Request, error: Exception) -> Response:
        return JSONResponse({"error": str(error)}, 409 if isinstance(error, Conflict) else 400)

    @app.exception_handler(RequestValidationError)
    def refuse_request(request: Request, error: Exception) -> Response:
        return JSONResponse({"error": "The request is not one that the editor's page makes. Reload it."}, 422)

    def shown(draft: Draft) -> Response:
        lines = draft.text.splitlines()
        more = {
            "changed_on_disk": workspace.has_changed_on_disk(draft),
            "has_file": draft.stamp is not None,
            "results": runs.results(draft.name),
            "notes": [line.partition(": ")[2] for line in lines if line.startswith("# To check, ")],
        }
        return JSONResponse(draft.model_dump(mode="json", exclude={"text", "stamp"}) | more)

    app.get("/")(_page)

    @app.get("/api/start")
    def start() -> dict[str, Any]:
        return {"schema": scene_schema(), "ready": ready_scenes(), "first": first, "folder": workspace.folder}

    app.get("/api/scenes")(workspace.listing)

    @app.post("/api/new")
    def new(ready: Text) -> Response:
        if ready and ready not in ready_scenes():
            raise InputError(f"There is no such ready scene. Choose from: {', '.join(ready_scenes())}.")
        return shown(workspace.new(ready))

    @app.post("/api/open")
    def open_(name: Text, discard: Annotated[bool, Body()] = False) -> Response:
        return shown(workspace.open(name, discard=discard))

    @app.post("/api/change")
    def change(name: Text, revision: Number, values: Values, pictures: Values) -> dict[str, Any]:
        return workspace.change(name, revision, values, pictures).model_dump(
            include={"name", "revision", "is_saved"}
        )

    @app.post("/api/save")
    def save(name: Text, new_name: Text) -> Response:
        return shown(workspace.save(name, new_name))

    @app.post("/api/import")
    async def import_(request: Request, file: str, unit: str = "") -> Response:
        def work(content: bytes) -> Draft:
            kind = next((end for end in (".dxf", ".dxf.gz", ".ifc") if file.lower().endswith(end)), None)
            if kind is None:
                raise InputError("Only DXF and IFC can be imported. Export the drawing as one of those.")
            workspace.path(STORE).mkdir(exist_ok=True)
            with heavy, tempfile.TemporaryDirectory(dir=workspace.path(STORE)) as scratch:
                out = workspace.scene_path(workspace.free_name(file[: -len(kind)]))
                (drawing := Path(scratch, out.stem + kind)).write_bytes(content)
                try:
                    pedcast.import_drawing(drawing, out, unit=unit or None)
                except InputError as error:
                    raise InputError(str(error).replace(str(drawing), file)) from error
            return workspace.open(out.name)

        return shown(await run_in_threadpool(work, await request.body()))

    @app.post("/api/picture")
    async def add_picture(request: Request) -> str:
        return workspace.add_picture(await request.body())

    @app.get("/picture")
    def picture(name: str) -> Response:
        return FileResponse(workspace.picture(name))

    @app.post("/api/outlines")
    def outlines(values: Values, wanted: Annotated[list[tuple[str, Any]], Body()]) -> Response:
        return JSONResponse(reading.outlines(values, workspace.folder, wanted))

    @app.post("/api/unite")
    def unite(parts: Annotated[list[list[list[tuple[float, float]]]], Body(embed=True)]) -> dict[str, Any]:
        return reading.united(parts)

    @app.post("/api/check")
    def check(name: Text, values: Values) -> dict[str, Any]:
        with heavy:
            return reading.findings(values, workspace.scene_path(name))

    @app.post("/api/run")
    def run(name: Text, values: Values, count: Number) -> None:
        runs.start(name, values, count)

    @app.post("/api/status")
    def status(name: Text) -> dict[str, Any]:
        return runs.status | {"results": runs.results(name)}

    app.post("/api/cancel")(runs.cancel)

    @app.post("/api/keep")
    def keep(name: Text) -> list[str]:
        runs.keep(name)
        return runs.results(name)

    @app.get("/report")
    def report(name: str, result: str) -> Response:
        # The folder may come from someone else, so its pages get no share in this origin or its token.
        policy = (
            "sandbox allow-scripts; default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
            "script-src 'unsafe-inline'"
        )
        return FileResponse(runs.report(name, result), headers={"Content-Security-Policy": policy})

    return app


def _page() -> Response:
    def read(name: str) -> str:
        return (_ASSETS / name).read_text(encoding="utf-8")

    script = '"use strict";\n' + "".join(read(f"{name}.js") for name in _SCRIPTS)
    digest = script_hash(script)
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; img-src 'self' data:; "
        "connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
    )
    page = read("editor.html").replace("/* style */", read("editor.css")).replace("/* script */", script)
    return HTMLResponse(page, headers={"Content-Security-Policy": policy})
