"""The client, webhooks and metrics against what stands around them."""

import base64
import json
import re
import subprocess
import sys
import threading
import time
import traceback
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from simwright import Client
from simwright.problem.problem import Problem
from simwright.store import migrate
from simwright.tabular.reader import FileOptions, read_runs
from simwright_app.webhooks import signature
from tests.app.conftest import KEY, api_on
from tests.service.harness import environment, until
from tests.store.scene import Scene

ROOT = Path(__file__).parents[2]
SECRET = "a-long-secret-key"


@pytest.mark.parametrize("form", ["{}\n", "{}\r\n", "\ufeff {} "])
def test_a_key_and_an_address_are_taken_as_files_hold_them(http, form):
    with Client(form.format(http.base_url), form.format(KEY)) as client:
        assert client.engines()


@pytest.mark.parametrize(
    ("url", "key"),
    [
        ("{url}", f"{SECRET}\nmore"),
        ("{url}", f"{SECRET}é"),
        ("{url}", SECRET),
        (SECRET, "{url}"),
        (f"{{url}}/nowhere/#key={SECRET}", "other"),
    ],
)
def test_no_error_prints_the_key(http, url, key):
    with (
        pytest.raises(Client.Error) as caught,
        Client(*(s.format(url=http.base_url) for s in (url, key))) as c,
    ):
        c.engines()
    assert SECRET not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks4"])
def test_a_proxy_that_cannot_be_used_is_named(monkeypatch, scheme):
    monkeypatch.setitem(sys.modules, "socksio", None)
    for name in ("all_proxy", "no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:1080")
    with pytest.raises(Client.Error, match="ALL_PROXY"):
        Client("https://simwright.invalid", KEY)  # connects to nothing


def verified(secret, receivers_secret):
    now, body = int(time.time()), b'{"id": "job"}'
    headers = {"webhook-id": "job", "webhook-timestamp": str(now)}
    return Webhook(receivers_secret).verify(
        body, headers | {"webhook-signature": signature(secret, "job", now, body)}
    )


@pytest.mark.parametrize("size", [24, 31, 32])
def test_a_whsec_secret_verifies_with_or_without_padding(size):
    padded = f"whsec_{base64.b64encode(bytes(range(200, 200 + size))).decode()}"
    for secret in (padded, padded.rstrip("=")):
        assert verified(secret, secret) == {"id": "job"}


@pytest.mark.parametrize("secret", ["0123abcd" * 6, "whsec_not base64!", "whsec_é"])
def test_any_other_secret_signs_as_its_own_bytes(secret):
    assert verified(secret, secret.encode()) == {"id": "job"}


def test_the_recipe_for_a_secret_verifies():
    recipe = re.search(r"`(echo whsec_.*)`", (ROOT / ".env.example").read_text())[1]
    secret = subprocess.run(["sh", "-c", recipe], capture_output=True, text=True, check=True).stdout.strip()
    assert verified(secret, secret) == {"id": "job"}


def test_the_counter_of_replications_does_not_fall_with_a_deletion(tmp_path):
    migrate(url := f"sqlite:///{tmp_path}/api.db")
    with api_on(url, tmp_path) as (service, http):
        scene = Scene(service.store)

        def added_once_stored(count):
            text = until(
                lambda: f"\nsimwright_replications {count}.0" in (t := http.get("/metrics").text) and t
            )
            assert "# TYPE simwright_replications_added_total counter" in text
            return float(re.search(r"\nsimwright_replications_added_total (.*)", text)[1])

        assert added_once_stored(0) == 0
        runs = read_runs(b"a,value\n1,1\n2,2", Problem(scene.problem.spec), FileOptions()).runs
        service.store.imports.add(scene.problem.id, scene.simulator, scene.fingerprint, runs)
        assert added_once_stored(2) == 2
        http.delete(f"/v1/problems/{scene.problem.id}").raise_for_status()
        http.delete(f"/v1/simulators/{scene.simulator.id}").raise_for_status()
        assert added_once_stored(0) == 2


def test_the_remote_client_sends_numpy_values_and_outlasts_a_busy_proxy():
    claim = {"id": "c", "x": {"n": 4}, "seed": 1, "parameters": {}}
    script, results = [(429, {}), (200, claim), (408, {}), (200, None), (401, "the end")], []

    class Proxy(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if self.path.endswith("/result"):
                results.append(body)
            status, answer = script.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(json.dumps(answer).encode())

    source = (ROOT / "examples" / "remote_client.py").read_text().replace("time.sleep(2)", "pass")
    source = re.sub(r'return \{"cost".*', 'return {"cost": np.int64(x["n"]), "ok": np.True_}', source)
    with HTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        settings = environment(
            SIMWRIGHT_URL=f"http://127.0.0.1:{server.server_port}", SIMWRIGHT_API_KEY="key\n", no_proxy="*"
        )
        command = [sys.executable, "-c", f"import numpy as np\n{source}", "arena"]
        ended = subprocess.run(command, env=settings, capture_output=True, text=True, timeout=60)
        server.shutdown()
    assert "the end" in ended.stderr
    assert results == [{"responses": {"cost": 4, "ok": True}}] * 2
