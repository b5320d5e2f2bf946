"""Lets only the editor's own page in, as any site that the user visits can send requests to loopback."""

import secrets

from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from pedcast.geometry.importing.from_ifc import MAX_BYTES as MAX_DRAWING_BYTES
from pedcast.scene.limits import MAX_FILE_BYTES

MOST_BYTES = {"/api/import": MAX_DRAWING_BYTES, "/api/picture": 30_000_000}  # any other: as a scene file
_HEADERS = [
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"same-origin"),  # the address holds the token
    (b"x-content-type-options", b"nosniff"),
]


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = [name + f":{port}" * (port != 80) for name in ("127.0.0.1", "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        if refusal := self._refusal(Request(scope)):
            await JSONResponse({"error": refusal[1]}, refusal[0])(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)

    def _refusal(self, request: Request) -> tuple[int, str] | None:
        headers = request.headers
        if (host := headers.get("host")) not in self._hosts:  # a site may point its own name at loopback
            return (
                403,
                "The editor does not answer to this name. Open the address that `pedcast edit` printed.",
            )
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return 403, "The request comes from another site. Use the editor's own page."
        # Only reading takes the token from the address, which a form on another site could also send.
        in_address = request.query_params.get("token", "") if request.method == "GET" else ""
        if not secrets.compare_digest(headers.get("x-token", in_address).encode(), self._token):
            return 403, "The token is missing or old. Open the whole address that `pedcast edit` printed."
        if "transfer-encoding" in headers:
            return 411, "The request does not state its length. Send Content-Length."
        if int(headers.get("content-length", 0)) > (
            most := MOST_BYTES.get(request.scope["path"], MAX_FILE_BYTES)
        ):
            return 413, f"This is larger than the limit of {most / 1e6:.0f} MB. Make it smaller."
        return None
