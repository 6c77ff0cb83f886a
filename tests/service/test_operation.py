"""Webhooks, logs, keys on the command line, and backups, on the real service."""

import base64
import hmac
import json
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

from simwright.store import Store
from tests.service.harness import integers, simwright, until

MODEL = 'return {"y": x["n"] + noise}'


def test_a_webhook_is_signed_and_retried_and_the_log_names_the_job(service):
    received = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append((self.headers, self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(307 if len(received) == 1 else 204)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        problem = service.problem(service.model(MODEL), integers(1, 9, "n"))
        job = service.solve(problem, 10, webhook=f"http://127.0.0.1:{server.server_port}/done")
        until(lambda: len(received) == 2)
        server.shutdown()
    headers, body = received[1]
    secret = base64.b64decode(
        (service.folder / ".simwright/webhook-secret").read_text().removeprefix("whsec_")
    )
    signed = hmac.digest(secret, f"{job['id']}.{headers['webhook-timestamp']}.".encode() + body, "sha256")
    assert headers["webhook-signature"] == f"v1,{base64.b64encode(signed).decode()}"
    assert json.loads(body) == job
    records = [
        json.loads(line) for line in service.log.read_text().splitlines() if line.startswith('{"time"')
    ]
    assert any("answered 307" in r["message"] and r["job_id"] == job["id"] for r in records if "job_id" in r)


def test_keys_from_the_command_line(service):
    key = simwright("keys", "create", "[ops] desk", "--role", "runner", cwd=service.folder).stdout.strip()
    assert service.http.get("/v1/jobs", headers={"Authorization": f"Bearer {key}"}).status_code == 403
    assert (
        simwright("keys", "revoke", next(service.client.api_keys())["id"], cwd=service.folder).returncode == 0
    )
    listed = simwright("keys", "list", cwd=service.folder).stdout
    assert "[ops] desk" in listed and "revoked" in listed


def test_a_deleted_job_leaves_its_replications_and_a_deleted_simulator_does_not(service):
    model = service.model(MODEL)
    problem = service.problem(model, integers(1, 9, "n"))
    service.client.delete_job(service.solve(problem, 20, engine="ga")["id"])
    assert len(service.replications(problem)) == len(set(service.calls(model))) > 0
    service.client.delete_problem(problem)
    service.client.delete_simulator(model)
    service.client.register_simulator({"name": model, "target": f"{model}:simulate"})
    assert (
        service.solve(service.problem(model, integers(1, 9, "n")), 20, engine="ga")["progress"]["reused"] == 0
    )


def test_a_backup_of_a_running_service_restores_whole(service, tmp_path):
    problem = service.problem(service.model(MODEL), integers(1, 9, "n"))
    job = service.solve(problem, 30, engine="ga")
    file, database = tmp_path / "copy.db", service.database_url
    assert simwright("backup", file, cwd=tmp_path, SIMWRIGHT_DATABASE_URL=database).returncode == 0
    assert (list(tmp_path.iterdir()), file.stat().st_mode & 0o777) == ([file], 0o600)
    assert "exists already" in simwright("backup", file, cwd=tmp_path, SIMWRIGHT_DATABASE_URL=database).stderr
    assert "is in use" in simwright("restore", file, cwd=tmp_path, SIMWRIGHT_DATABASE_URL=database).stderr
    assert simwright("restore", file, cwd=tmp_path).returncode == 0
    with closing(Store(f"sqlite:///{tmp_path}/.simwright/simwright.db")) as store:
        assert store.jobs.get(job["id"]).result.model_dump(mode="json") == job["result"]
        assert len(store.replications.page(problem).items) == len(service.replications(problem)) > 0
