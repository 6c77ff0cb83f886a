"""Test runs. They pass through Redis alone, under keys that expire, so nothing of them is stored.

They cannot join the pending runs in the database. Each of those belongs to a running job and to a stored
solution, is shared with whoever asks for the same seed, and hands over its outcome only as a replication.
"""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import redis

from simwright.broker import Broker
from simwright.errors import SimwrightError
from simwright.outcome import Outcome

ID_PREFIX = "test-"
ASKER_SECONDS = 15.0
"""A trial is dropped this long after the request that waits for it has last looked."""


class BrokerUnavailable(SimwrightError):
    """Redis does not answer."""

    def __init__(self) -> None:
        super().__init__("the broker does not answer")


@dataclass(frozen=True, slots=True)
class TrialRun:
    simulator: str
    """Its name. The spec may hold secrets, and stays in the database."""
    fingerprint: str
    x: dict[str, Any]
    seed: int
    parameters: dict[str, Any]


class Trials:
    """One request offers a trial and watches it; one taker runs it. May raise `BrokerUnavailable`."""

    def __init__(self, broker: Broker) -> None:
        self._client = broker.client

    def offer(self, trial: TrialRun, line: str) -> str:
        """Put the trial in a line for `take`, and return its id."""
        trial_id = ID_PREFIX + secrets.token_hex(16)
        with self._redis() as client, client.pipeline() as steps:
            steps.set(_key("asked", trial_id), json.dumps(asdict(trial)), px=_ms(ASKER_SECONDS))
            steps.rpush(_key("line", line), trial_id).pexpire(_key("line", line), _ms(ASKER_SECONDS))
            steps.execute()
        return trial_id

    def look(self, trial_id: str, line: str) -> tuple[Outcome | None, bool]:
        """Keep the trial on offer. Returns its outcome so far, and whether a taker holds it."""
        with self._redis() as client, client.pipeline() as steps:
            steps.get(_key("outcome", trial_id)).exists(_key("held", trial_id))
            for key in (_key("asked", trial_id), _key("line", line)):
                steps.pexpire(key, _ms(ASKER_SECONDS))
            outcome, held, *_ = steps.execute()
        return None if outcome is None else Outcome(**json.loads(outcome)), bool(held)

    def withdraw(self, trial_id: str, line: str) -> None:
        with self._redis() as client, client.pipeline() as steps:
            steps.delete(*(_key(part, trial_id) for part in ("asked", "held", "outcome")))
            steps.lrem(_key("line", line), 0, trial_id).execute()

    def take(self, line: str, seconds: float) -> tuple[str, TrialRun] | None:
        """The oldest trial of the line that is still asked for, and its id. It is held for `seconds`."""
        with self._redis() as client:
            while found := client.lpop(_key("line", line)):
                trial_id = found.decode()
                if (asked := client.get(_key("asked", trial_id))) and self.hold(trial_id, seconds):
                    return trial_id, TrialRun(**json.loads(asked))
        return None

    def hold(self, trial_id: str, seconds: float) -> bool:
        """Say that the run goes on for this long. False once nobody waits for it."""
        with self._redis() as client:
            if not client.exists(_key("asked", trial_id)):
                return False
            return bool(client.set(_key("held", trial_id), b"", px=_ms(seconds)))

    def answer(self, trial_id: str, outcome: Outcome) -> bool:
        """False if nobody waits for it, or it has been answered."""
        with self._redis() as client:
            if not client.exists(_key("asked", trial_id)):
                return False
            text = json.dumps(asdict(outcome))
            return bool(client.set(_key("outcome", trial_id), text, px=_ms(ASKER_SECONDS), nx=True))

    @contextmanager
    def _redis(self) -> Iterator[Any]:
        try:
            yield self._client
        except (redis.RedisError, OSError) as error:
            raise BrokerUnavailable from error


def _key(part: str, name: str) -> str:
    return f"simwright.trial.{part}.{name}"


def _ms(seconds: float) -> int:
    return max(1, round(1000 * seconds))
