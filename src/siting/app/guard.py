"""Who may talk to the app: only the user's own browser, on a page that the app has served.

The token keeps out other programs and users of the machine. The `Host` keeps out a site whose name has been pointed at
this machine, and the `Origin` any other page that the browser has open, also one on another port, which shares cookies.
"""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "content-security-policy": "default-src 'self'; img-src 'self' data: https: http:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-store",
    "cross-origin-resource-policy": "same-origin",
}


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token, self._cookie = app, token, f"siting-{port}"
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    def _is_token(self, text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode(errors="replace"), self._token.encode())

    def _refusal(self, request: HTTPConnection) -> tuple[int, str] | None:
        hosts, origin = request.headers.getlist("host"), request.headers.get("origin")
        if len(hosts) != 1 or hosts[0] not in self._hosts:
            return 421, "This app answers only at 127.0.0.1."
        if origin is not None and origin != f"http://{hosts[0]}":
            return 403, "Only the app's own page may ask this."
        if self._is_token(request.query_params.get("token")):
            return None
        if not self._is_token(request.cookies.get(self._cookie)):
            return 401, "Open the address that `siting serve` printed, with its token."
        if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return 403, "Only the app's own page may ask this."
        return (
            (403, "A change needs an Origin, or the token.")
            if request.scope.get("method") not in ("GET", "HEAD") and origin is None
            else None
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request = HTTPConnection(scope)
        refusal = self._refusal(request)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                if refusal is None and self._is_token(request.query_params.get("token")):
                    headers.append("set-cookie", f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        await (self._app if refusal is None else PlainTextResponse(refusal[1], refusal[0]))(
            scope, receive, with_headers
        )
