"""The runner of the `http` kind: one POST for each run, repeated while the service is in trouble."""

import asyncio
import json
import random
import time
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from typing import Any, NamedTuple

import httpx

from simwright import outbound
from simwright.errors import InvalidInput
from simwright.outcome import Outcome
from simwright.simulators import responses
from simwright.simulators.base import InfrastructureFault, Runs, SimulatorBroken
from simwright.simulators.responses import MAX_OUTPUT_BYTES, WANTED
from simwright.simulators.spec import HttpSpec

ASK_EVERY_SECONDS = 0.1
CONNECT_SECONDS = 10.0
FIRST_PAUSE_SECONDS = 0.5
LONGEST_PAUSE_SECONDS = 60.0
SHOWN_CHARACTERS = 1000
SHORTEST_SECRET = 6
"""Hiding a shorter value, such as the 2 of `X-Version: 2`, would only garble the text."""

_AWAY = (408, 429, 502, 503, 504)
_ABOUT_THE_RUN = (400, 422)


class _Answer(NamedTuple):
    status: int
    body: bytes
    """Cut off soon after `MAX_OUTPUT_BYTES`."""
    retry_after: float


class HttpRunner:
    """See `Runner`. It has an event loop of its own, since a blocking request cannot be dropped halfway."""

    def __init__(self, spec: HttpSpec, allowed_hosts: Sequence[str]) -> None:
        self._spec = spec
        self._allowed_hosts = allowed_hosts
        self._loop = asyncio.new_event_loop()
        self._client = outbound.async_client(httpx.Timeout(None, connect=CONNECT_SECONDS))
        # A compressed body could unfold to any size.
        self._client.headers.update({"Content-Type": "application/json", "Accept-Encoding": "identity"})
        self._client.headers.update(spec.headers)

    def run(self, runs: Runs, timeout_seconds: float, give_up: Callable[[], bool]) -> Iterator[Outcome]:
        try:
            outbound.check_url(self._spec.url, self._allowed_hosts, "url")
        except InvalidInput as error:
            raise SimulatorBroken(f"a worker refused simulator {self._spec.name!r}: {error}") from error
        for x, seed, parameters in runs:
            request = json.dumps({"x": dict(x), "seed": int(seed), "parameters": dict(parameters)})
            outcome = self._drive(self._replicate(request, timeout_seconds), give_up)
            if outcome is None:
                return
            yield outcome

    def close(self) -> None:
        if not self._loop.is_closed():
            self._loop.run_until_complete(self._client.aclose())
            self._loop.run_until_complete(self._loop.shutdown_asyncgens())
            self._loop.close()

    def _drive(self, work: Coroutine[Any, Any, Outcome], give_up: Callable[[], bool]) -> Outcome | None:
        task = self._loop.create_task(work)
        try:
            while not task.done():
                if give_up():
                    return None
                self._loop.run_until_complete(asyncio.wait([task], timeout=ASK_EVERY_SECONDS))
            return task.result()
        finally:
            if task.cancel():
                self._loop.run_until_complete(asyncio.gather(task, return_exceptions=True))

    async def _replicate(self, request: str, timeout: float) -> Outcome:
        tries = self._spec.retries + 1
        for attempt in range(1, tries + 1):
            started = time.monotonic()
            pause = FIRST_PAUSE_SECONDS * 2 ** (attempt - 1) * random.uniform(0.75, 1.25)
            try:
                answer = await asyncio.wait_for(self._post(request), timeout)
            except TimeoutError:
                return responses.timeout(timeout, time.monotonic() - started)
            except httpx.HTTPError as error:
                cause = self._without_secrets(f"{type(error).__name__}: {error}".removesuffix(": "))
            else:
                # A 500 that lasts is how most services say that the model raised at this solution.
                if answer.status not in _AWAY and (answer.status < 500 or attempt == tries):
                    return self._outcome(answer, time.monotonic() - started)
                cause = f"it answered {answer.status}{self._excerpt(answer)}"
                pause = max(pause, answer.retry_after)
            if attempt < tries:
                await asyncio.sleep(min(pause, LONGEST_PAUSE_SECONDS))
        raise InfrastructureFault(f"the service of simulator {self._spec.name!r} is not available: {cause}")

    async def _post(self, request: str) -> _Answer:
        self._client.cookies.clear()  # or one run could depend on another
        async with self._client.stream("POST", self._spec.url, content=request) as response:
            body = bytearray()
            async for chunk in response.aiter_raw():
                body += chunk
                if len(body) > MAX_OUTPUT_BYTES:
                    break
        return _Answer(
            response.status_code, bytes(body), retry_after(response.headers.get("Retry-After", ""))
        )

    def _outcome(self, answer: _Answer, seconds: float) -> Outcome:
        if not httpx.codes.is_success(answer.status):
            note = "; redirects are not followed" if httpx.codes.is_redirect(answer.status) else ""
            error = f"HTTP {answer.status}: the service gave no responses{note}{self._excerpt(answer)}"
            # A wrong key or a bad deployment is mended without a new version, and must not be remembered.
            return responses.failure(error, seconds, reusable=answer.status in _ABOUT_THE_RUN)
        if len(answer.body) > MAX_OUTPUT_BYTES:
            return responses.failure(f"NoResponses: the answer is over {MAX_OUTPUT_BYTES:,} bytes", seconds)
        returned = responses.decode(answer.body)
        if returned is None:
            error = f"NoResponses: the answer is not {WANTED}{self._excerpt(answer)}"
            return responses.failure(error, seconds, reusable=False)
        if isinstance(returned, dict):
            returned = {
                self._without_secrets(name): self._without_secrets(value) if isinstance(value, str) else value
                for name, value in returned.items()
            }
        return responses.outcome_from(returned, seconds)

    def _excerpt(self, answer: _Answer) -> str:
        text = self._without_secrets(answer.body.decode(errors="replace")).strip()
        return f"\nThe start of its answer:\n{text[:SHOWN_CHARACTERS]}" if text else ""

    def _without_secrets(self, text: str) -> str:
        """A service may quote the headers that it was sent, or the token in "Bearer TOKEN"."""
        parts = {part for value in self._spec.headers.values() for part in (value, *value.split())}
        for secret in sorted(parts, key=len, reverse=True):
            if len(secret) >= SHORTEST_SECRET:
                text = text.replace(secret, "[hidden]").replace(json.dumps(secret)[1:-1], "[hidden]")
        return text


def retry_after(header: str) -> float:
    """The seconds that a Retry-After header asks for, as a count or as a date; 0 if it is neither."""
    with suppress(ValueError, OverflowError):
        date = parsedate_tz(header)
        return max(0.0, mktime_tz(date) - time.time() if date else float(header))
    return 0.0
