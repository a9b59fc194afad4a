"""Who may use the console: only this machine's browser, at our own page, with this launch's token."""

import secrets
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

_PRIVATE = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class AccessGuard:
    """The token is never a cookie, since a browser would show that to every other port of this machine."""

    def __init__(self, port: int) -> None:
        self._token = secrets.token_urlsafe(24)
        self._hosts = f"127.0.0.1:{port}", f"localhost:{port}"
        self.url = f"http://{self._hosts[0]}/?token={self._token}"

    async def __call__(
        self, request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        host, headers = request.headers.get("host"), request.headers
        token = headers.get("authorization", "").removeprefix(
            "Bearer "
        ) or request.query_params.get("token", "")
        if host not in self._hosts or headers.get("origin", f"http://{host}") != f"http://{host}":
            response: Response = PlainTextResponse("The console answers only its own page.", 403)
        elif not secrets.compare_digest(token.encode(), self._token.encode()):
            response = PlainTextResponse(
                "Open the address that `bci console` printed, with its token.", 403
            )
        else:
            response = await answer(request)
        response.headers.update(_PRIVATE)
        return response
