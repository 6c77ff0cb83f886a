"""Calls each ended job's webhook, signed as the Standard Webhooks specification says."""

import base64
import hmac
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx

from simwright import outbound
from simwright.errors import InvalidInput
from simwright.store import StoreUnavailable
from simwright.store.resources.webhooks import Call
from simwright_app.routes.jobs import Job
from simwright_app.service import Service

POLL_SECONDS = 1.0
TIMEOUT_SECONDS = 10.0
CALLERS = 4  # so that a receiver that hangs does not hold up the others
RETRY_SECONDS = (1, 5, 30, 300, 1800, 7200, 43_200)

logger = logging.getLogger(__name__)


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = secret.encode()
    if secret.startswith("whsec_"):
        encoded = secret.removeprefix("whsec_").rstrip("=")
        with suppress(ValueError):  # what is not base64 is a raw secret
            key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


@contextmanager
def calling_webhooks(service: Service) -> Iterator[None]:
    stop = threading.Event()
    for _ in range(CALLERS if service.settings.webhook_secret else 0):
        threading.Thread(target=_call_all, args=(service, stop), name="webhooks", daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def _call_all(service: Service, stop: threading.Event) -> None:
    while not stop.wait(POLL_SECONDS):
        try:
            while not stop.is_set() and (call := service.store.webhooks.take(6 * TIMEOUT_SECONDS)):
                _deliver(service, call)
        except StoreUnavailable:
            continue
        except Exception:
            logger.exception("a webhook could not be called")


def _deliver(service: Service, call: Call) -> None:
    fault = _post(service, call)
    if fault is None or call.attempt > len(RETRY_SECONDS):
        service.store.webhooks.settle(call)
    else:
        service.store.webhooks.postpone(call, RETRY_SECONDS[call.attempt - 1])
    if fault is not None:
        counts = (call.job.id, call.attempt, len(RETRY_SECONDS) + 1, fault)
        logger.warning("job %s: webhook attempt %d of %d failed: %s", *counts, extra={"job_id": call.job.id})


def _post(service: Service, call: Call) -> str | None:
    """What went wrong, if anything. The receiver's body is never read."""
    url, body, now = (
        call.job.spec.webhook or "",
        Job.of(call.job).model_dump_json().encode(),
        int(time.time()),
    )
    headers = {
        "content-type": "application/json",
        "webhook-id": call.job.id,
        "webhook-timestamp": str(now),
        "webhook-signature": signature(service.settings.webhook_secret or "", call.job.id, now, body),
    }
    try:
        outbound.check_url(url, service.settings.allowed_hosts, "webhook")  # the allowance may have changed
        with (
            outbound.client(TIMEOUT_SECONDS) as http,
            http.stream("POST", url, content=body, headers=headers) as answer,
        ):
            return None if answer.is_success else f"the receiver answered {answer.status_code}"
    except InvalidInput as error:
        return str(error)
    except httpx.HTTPError as error:
        return type(error).__name__
