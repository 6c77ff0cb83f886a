"""What the routes share: a body of JSON with a limited size, and the one shape of a list."""

import json
from collections.abc import Callable, Coroutine
from typing import Any, Generic, TypeVar

from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from pydantic import Field

from simwright.schema import Document, Report
from simwright.store.paging import DEFAULT_LIMIT

MAX_BODY_BYTES = 2 * 1024 * 1024
MAX_LIMIT = 1000

T = TypeVar("T")


class Page(Report, Generic[T]):
    items: list[T]
    next: str | None = None
    """The `cursor` of the following page, or null on the last."""


class PageQuery(Document):
    cursor: str | None = Field(None, description="The `next` of the page before.")
    limit: int = Field(DEFAULT_LIMIT, ge=1, le=MAX_LIMIT)


class JsonRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_json(request: Request) -> Response:
            # Whatever it is labelled as: `curl -d` calls JSON a form. No cookie signs in, so that is safe.
            headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
            request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
            return await handle(_JsonRequest(request.scope, request.receive))

        return handle_as_json


class _JsonRequest(Request):
    _content: bytes | None = None

    async def body(self) -> bytes:
        if self._content is None:
            too_large = f"the body is larger than {MAX_BODY_BYTES:,} bytes; send less"
            self._content = await read_body(self, MAX_BODY_BYTES, too_large)
        return self._content

    async def json(self) -> Any:
        """NaN and Infinity are let through, so that validation can name the field that holds them."""
        try:
            return json.loads(await self.body())
        except json.JSONDecodeError as error:
            fault = f"is not JSON: {error.msg} at line {error.lineno}, column {error.colno}; mend it there"
        except UnicodeDecodeError:
            fault = "is not UTF-8; encode it so"
        except RecursionError:
            fault = "is nested too deeply; flatten it"
        except ValueError:
            fault = "holds a number with thousands of digits; shorten it"
        raise HTTPException(400, f"the body {fault}")


async def read_body(request: Request, most_bytes: int, too_large: str) -> bytes:
    """Refuses with a 413 as soon as the declared size, or what has arrived, passes the limit."""
    if int(request.headers.get("content-length", 0)) > most_bytes:
        raise HTTPException(413, too_large)
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        if len(content) > most_bytes:
            raise HTTPException(413, too_large)
    return bytes(content)
