"""Generated requests against the OpenAPI document. SCHEMATHESIS_EXAMPLES sets how many for each route."""

import os
import subprocess
import sys
from pathlib import Path

from simwright.store import migrate
from simwright.supervisor.embedded_broker import embedded_broker
from tests.app.conftest import KEY, api_on

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
WAITING = "events$"  # the stream ends with its job, and this API has no worker


def test_no_request_gives_a_server_error_or_an_undocumented_answer(tmp_path):
    url = f"sqlite:///{tmp_path}/api.db"
    migrate(url)
    # A long poll would wait out its time.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    with embedded_broker(None) as broker, api_on(url, tmp_path, broker) as (service, http):
        service.register_built_ins()
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{http.base_url}/openapi.json"]
        command += [
            "--header",
            f"Authorization: Bearer {KEY}",
            "--checks",
            CHECKS,
            "--seed",
            "1",
            "--no-color",
        ]
        command += ["--exclude-path-regex", WAITING, "--phases", "examples,fuzzing"]
        command += [
            "--max-examples",
            os.environ.get("SCHEMATHESIS_EXAMPLES", "8"),
            "--suppress-health-check",
            "all",
        ]
        done = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"NO_PROXY": "*"}
        )
    assert done.returncode == 0, done.stdout[-6000:]
    assert "generated" in done.stdout
