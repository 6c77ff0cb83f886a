"""Bearer-key authentication. It stands before routing, so a stranger's body is never read."""

import hashlib
import hmac

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.errors import refusal

PROTECTED_PREFIX = "/v1"


class RequireKey:
    def __init__(self, app: ASGIApp, key: str) -> None:
        self._app = app
        self._digest = _digest(key)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        protected = scope["type"] == "http" and scope["path"].startswith(PROTECTED_PREFIX)
        if protected and (fault := self._fault(Headers(scope=scope))):
            await refusal(401, fault, headers={"WWW-Authenticate": "Bearer"})(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    def _fault(self, headers: Headers) -> str | None:
        scheme, _, key = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return "Authorization: no key was sent; add the header 'Authorization: Bearer KEY'"
        if not hmac.compare_digest(_digest(key.strip()), self._digest):
            return "Authorization: the key is wrong; send the one that this service was started with"
        return None


def _digest(key: str) -> bytes:
    """Digests are compared, so that the time taken does not tell even the key's length."""
    return hashlib.sha256(key.encode()).digest()
