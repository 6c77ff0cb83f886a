import itertools
import socket
import time
from contextlib import closing

import pytest

from simwright.errors import InvalidInput
from simwright.outbound import check_url
from simwright.simulators import http
from simwright.simulators.base import InfrastructureFault, SimulatorBroken
from simwright.simulators.runners import open_runner
from tests.simulators.bench import run, spec, value
from tests.simulators.web import web_model


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr(http, "FIRST_PAUSE_SECONDS", 0.001)


def test_trouble_is_retried_after_the_pause_asked_for(bench, monkeypatch):
    pauses = []

    async def note(seconds, sleep=http.asyncio.sleep):
        pauses.append(seconds)
        await sleep(0)

    monkeypatch.setattr(http.asyncio, "sleep", note)
    answers = iter(
        [(429, "", {"Retry-After": "7"}), (503, "", {"Retry-After": "9999"}), (500, ""), (200, "4")]
    )
    with web_model(lambda _: next(answers)) as (url, requests):
        assert value(bench.open(kind="http", url=url), 2) == 4
    assert [(request["x"], request["seed"]) for request in requests] == [({"n": 2}, 1)] * 4
    assert [pause for pause in pauses if pause > 1] == [7, 60]


def test_retry_after_may_be_a_date_or_nonsense():
    assert http.retry_after("Fri, 01 Jan 2100 00:00:00 GMT") > 1e8
    assert [http.retry_after(text) for text in ("", "soon", "-4", "nan")] == [0] * 4


def test_a_service_that_stays_away_is_no_fault_of_the_model(bench):
    with web_model(lambda _: (503, "")) as (url, requests), pytest.raises(InfrastructureFault, match="503"):
        value(bench.open(kind="http", url=url, retries=2))
    assert len(requests) == 3
    with socket.socket() as unheard, pytest.raises(InfrastructureFault, match="Connect"):
        unheard.bind(("127.0.0.1", 0))
        value(bench.open(kind="http", url=f"http://127.0.0.1:{unheard.getsockname()[1]}"))


@pytest.mark.parametrize(
    ("answer", "message", "tries", "remembered"),
    [
        ((500, "division by zero"), "division by zero", 2, False),
        ((422, "n is too large"), "n is too large", 1, True),
        ((401, ""), "HTTP 401", 1, False),
        ((307, "", {"Location": "/other"}), "redirects are not followed", 1, False),
        ((200, "<html>"), "not a JSON object", 1, False),
        ((200, itertools.repeat(" " * 65536)), "is over", 1, True),
    ],
)
def test_a_bad_answer_fails_the_replication(bench, answer, message, tries, remembered):
    with web_model(lambda _: answer) as (url, requests):
        (outcome,) = run(bench.open(kind="http", url=url, retries=1), [0])
    assert message in outcome.error
    assert (len(requests), not outcome.timed_out) == (tries, remembered)


def test_an_answer_that_trickles_ends_at_the_timeout_or_a_cancel(bench):
    def trickle():
        while True:
            time.sleep(0.02)
            yield " "

    with web_model(lambda _: (200, trickle())) as (url, requests):
        runner = bench.open(kind="http", url=url)
        assert run(runner, [0], give_up=lambda: bool(requests)) == []
        assert run(runner, [0], timeout=0.2)[0].error.startswith("Timeout")


@pytest.mark.parametrize("status", [200, 403])
def test_headers_are_sent_but_neither_shown_nor_hashed(bench, status):
    with web_model(lambda request: (status, f'{{"a": "{request["headers"]["X-Key"][7:]}"}}')) as (url, _):
        fields = {"kind": "http", "url": url, "headers": {"X-Key": "Bearer sesame-42"}}
        shown = repr((run(bench.open(**fields), [0]), spec(**fields)))
    assert "[hidden]" in shown
    assert "sesame" not in shown
    assert bench.fingerprint(**fields) == bench.fingerprint(kind="http", url=url)


def test_a_worker_checks_the_host_for_itself():
    with (
        web_model(lambda _: (200, "1")) as (url, requests),
        closing(open_runner(spec(kind="http", url=url), "", None, ["127.0.0.1:1"])) as runner,
        pytest.raises(SimulatorBroken, match="SIMWRIGHT_ALLOWED_HOSTS"),
    ):
        value(runner)
    assert requests == []


ALLOWED = ["one.test", "two.test:8443", "*.lab.test", "[::1]"]


@pytest.mark.parametrize(
    ("url", "refusal"),
    [
        ("https://ONE.test:9/x", None),
        ("https://two.test:8443", None),
        ("http://a.b.lab.test", None),
        ("http://[0:0::1]:80", None),
        ("https://two.test", "SIMWRIGHT_ALLOWED_HOSTS"),
        ("http://lab.test", "SIMWRIGHT_ALLOWED_HOSTS"),
        ("http://otherlab.test", "SIMWRIGHT_ALLOWED_HOSTS"),
        ("http://other.test#.lab.test", "SIMWRIGHT_ALLOWED_HOSTS"),
        ("http://user:word@one.test", "password"),
        ("ftp://one.test", "not an http"),
        ("http://one.test:99999", "not an http"),
        ("http://xn--", "not an http"),
        ("one.test", "not an http"),
    ],
)
def test_the_allowance_is_judged_without_connecting(url, refusal):
    if refusal is None:
        assert check_url(url, ALLOWED, "url") is None
    else:
        with pytest.raises(InvalidInput, match=refusal):
            check_url(url, ALLOWED, "url")
