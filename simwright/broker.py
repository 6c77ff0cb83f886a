"""What the API and the workers agree on about the broker. A message is only ever a wake-up.

A wake-up that cannot be sent is no failure: the sweeper sends another.
"""

import logging
import time
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qs, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from simwright.errors import InvalidInput
from simwright.settings import DEFAULT_QUEUE

JOBS_QUEUE = "jobs"
RUNS_QUEUE = "runs"
RUN_JOB = "simwright.run_job"
RUN_REPLICATIONS = "simwright.run_replications"
TRY_SIMULATOR = "simwright.try_simulator"

TIMEOUT_SECONDS = 2.0

logger = logging.getLogger(__name__)


def runs_queue(name: str) -> str:
    """The Celery queue of the workers that serve a simulator's queue."""
    return RUNS_QUEUE if name == DEFAULT_QUEUE else f"{RUNS_QUEUE}.{name}"


def _celery_settings(url: str) -> dict[str, Any]:
    _client_url(url)  # refuses what is not a Redis URL
    return {
        # Named thrice, since a user's CELERY_BROKER_URL would override "broker_url" alone.
        **dict.fromkeys(("broker_url", "broker_read_url", "broker_write_url"), url),
        "broker_connection_retry_on_startup": True,
        "broker_connection_max_retries": None,
        "broker_channel_error_retry": True,
        "broker_transport_options": {
            "max_retries": 0,  # a sender gives up at once in an outage
            "socket_connect_timeout": TIMEOUT_SECONDS,
            "socket_timeout": 5 * TIMEOUT_SECONDS,
            "socket_keepalive": not url.startswith("redis+socket:"),
        },
        "accept_content": ["json"],
        "task_serializer": "json",
        "task_default_queue": JOBS_QUEUE,
        "task_ignore_result": True,
        "task_publish_retry": False,
        # Work is owned by a lease in the database. A late ack would run a long task again and again.
        "task_acks_late": False,
        # No limit, since a worker's own room decides. With one, a message whose ack met an outage would
        # count against it for good, and the worker would take no other.
        "worker_prefetch_multiplier": 0,
        "worker_disable_prefetch": True,
        "worker_enable_prefetch_count_reduction": False,
        "worker_enable_remote_control": False,
        "worker_hijack_root_logger": False,
    }


def _client_url(url: str) -> str:
    """Celery's form of a Redis URL, turned into that of the Redis client."""
    try:
        parts = urlsplit(url)
    except ValueError:
        parts = urlsplit("")
    if parts.scheme in ("redis", "rediss"):
        return url
    if parts.scheme == "redis+socket":
        number = parse_qs(parts.query).get("virtual_host", ["0"])[0]
        return f"unix://{parts.netloc}{parts.path}?db={number}"
    mend = "use redis://[:password@]host[:port][/number], rediss://... or redis+socket://[:password@]/path"
    raise InvalidInput("broker_url", f"is not a Redis URL; {mend}")


class Sender:
    """Sends every Celery message. It is handed the `Celery` class, which the library may not import."""

    def __init__(self, url: str, celery_class: Any) -> None:
        self.celery = celery_class("simwright", set_as_current=False, fixups=[])
        self.celery.conf.update(_celery_settings(url))

    def send(self, task: str, subject: str) -> bool:
        """`subject` is a job's id for `RUN_JOB`, and otherwise a simulator's queue. False in an outage."""
        queue = JOBS_QUEUE if task == RUN_JOB else runs_queue(subject)
        try:
            self.celery.send_task(task, args=[subject], queue=queue, ignore_result=True)
        except Exception as error:  # Kombu's, Redis's or the socket's
            logger.warning("the broker did not take the wake-up %s(%s): %s", task, subject, error)
            return False
        return True


class Broker:
    """The direct uses of Redis. None raises in an outage. Safe from any thread."""

    def __init__(self, url: str) -> None:
        try:
            self.client = redis.Redis.from_url(
                _client_url(url),
                socket_timeout=TIMEOUT_SECONDS,
                socket_connect_timeout=TIMEOUT_SECONDS,
                retry=Retry(NoBackoff(), 1),  # once, for a connection from before a restart
                max_connections=2**31,  # each running job listens on its own
            )
        except ValueError as error:
            raise InvalidInput("broker_url", str(error)) from None
        # Channels, unlike keys, are shared by all the numbered databases of a server.
        self._prefix = f"simwright.{self.client.get_connection_kwargs().get('db', 0)}.stored."

    def reachable(self) -> bool:
        return self.backlog(JOBS_QUEUE) is not None

    def backlog(self, queue: str) -> int | None:
        """The number of wake-ups that no worker has taken, or None in an outage."""
        try:
            length: Any = self.client.llen(queue)
        except (redis.RedisError, OSError):
            return None
        return int(length)

    def announce(self, dataset: int) -> None:
        """Tell the jobs that wait on a dataset to look at the database."""
        with suppress(redis.RedisError, OSError):
            self.client.publish(f"{self._prefix}{dataset}", b"")

    def listen(self, dataset: int) -> "Listener":
        return Listener(self.client, f"{self._prefix}{dataset}")

    def close(self) -> None:
        self.client.close()


class Listener:
    """Hears `Broker.announce`, mostly: the caller looks at the database after every wait."""

    def __init__(self, client: redis.Redis, channel: str) -> None:
        self._subscription: Any = client.pubsub()
        self._channel = channel

    def wait(self, seconds: float) -> bool:
        """Return at the first news since the last wait, or after `seconds`. False in an outage."""
        try:
            if not self._subscription.subscribed:
                # Its confirmation counts as news, which covers whatever was announced before it.
                self._subscription.subscribe(self._channel)
            if self._subscription.get_message(timeout=seconds):
                while self._subscription.get_message(timeout=0):
                    pass
        except (redis.RedisError, OSError):
            self._subscription.reset()
            time.sleep(seconds)
            return False
        return True

    def close(self) -> None:
        self._subscription.close()
