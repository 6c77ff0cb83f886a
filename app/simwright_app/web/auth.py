"""Bearer keys and their roles. The check stands before routing, so a stranger's body is never read."""

import hmac
import re

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from simwright.store import Store, StoreUnavailable
from simwright.store.resources.keys import Role, key_digest
from simwright_app.web.errors import refusal

API_PREFIX = "/v1"
PROTECTED = (API_PREFIX, "/metrics")

_CLAIMS = re.compile(r"/v1/(simulators/[^/]+/claims|claims)(/.*)?", re.DOTALL)
_KEYS = re.compile(r"/v1/keys(/.*)?", re.DOTALL)
_SIMULATOR = re.compile(r"/v1/simulators(/[^/]*)?")


def roles_for(method: str, path: str) -> tuple[Role, ...]:
    """To register a simulator is to run code, and to answer a claim is to write memory."""
    path = path.removesuffix("\n")  # the router ignores a last newline too
    if _CLAIMS.fullmatch(path):
        return ("admin", "runner")
    if _KEYS.fullmatch(path) or (method not in ("GET", "HEAD") and _SIMULATOR.fullmatch(path)):
        return ("admin",)
    return ("admin", "user")


class RequireKey:
    """The key that the service was started with is an admin's, and works even while the database is away."""

    def __init__(self, app: ASGIApp, key: str, store: Store) -> None:
        self._app, self._store = app, store
        self._digest = key_digest(key)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        protected = scope["type"] == "http" and scope["path"].startswith(PROTECTED)
        refused = await self._refusal(scope) if protected else None
        await (refused or self._app)(scope, receive, send)

    async def _refusal(self, scope: Scope) -> Response | None:
        scheme, _, key = Headers(scope=scope).get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return _unknown("no key was sent; add the header 'Authorization: Bearer KEY'")
        if hmac.compare_digest(key_digest(key.strip()), self._digest):
            return None
        try:
            role = await run_in_threadpool(self._store.keys.role_of, key.strip())
        except StoreUnavailable:  # its message names hosts and users, and this may be a stranger
            return refusal(503, "the key cannot be checked while the database is away; try again shortly")
        if role is None:
            return _unknown("the key is wrong or revoked; send one that this service gave out")
        if role not in (allowed := roles_for(scope["method"], scope["path"])):
            return refusal(
                403, f"Authorization: this key's role is {role}; use one of role {' or '.join(allowed)}"
            )
        return None


def _unknown(fault: str) -> Response:
    return refusal(401, f"Authorization: {fault}", headers={"WWW-Authenticate": "Bearer"})
