"""Limits the console to this machine's browser, at the console's page, with this launch's token."""

import secrets
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

_PRIVACY_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class AccessGuard:
    """HTTP middleware that refuses a request with the wrong host, origin or token.

    `url` is the page's address, with the token. The token is never a cookie, since a browser would
    show a cookie to every other port of this machine.
    """

    def __init__(self, port: int) -> None:
        self._token = secrets.token_urlsafe(24)
        self._hosts = (f"127.0.0.1:{port}", f"localhost:{port}")
        self.url = f"http://{self._hosts[0]}/?token={self._token}"

    async def __call__(
        self, request: Request, answer: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        response: Response
        if not self._is_from_own_page(request):
            response = PlainTextResponse("The console answers only its own page.", 403)
        elif not self._has_token(request):
            remedy = "Open the address that `bci console` printed, with its token."
            response = PlainTextResponse(remedy, 403)
        else:
            response = await answer(request)
        response.headers.update(_PRIVACY_HEADERS)
        return response

    def _is_from_own_page(self, request: Request) -> bool:
        """Whether the host is the console's, and the origin, if one is sent, is that host."""
        host = request.headers.get("host")
        origin = request.headers.get("origin")
        return host in self._hosts and origin in (None, f"http://{host}")

    def _has_token(self, request: Request) -> bool:
        """Whether the request carries the token, in its header or else in its query."""
        in_header = request.headers.get("authorization", "").removeprefix("Bearer ")
        token = in_header or request.query_params.get("token", "")
        return secrets.compare_digest(token.encode(), self._token.encode())
