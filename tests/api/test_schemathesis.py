"""Generated requests against the OpenAPI document. SCHEMATHESIS_EXAMPLES sets how many for each route."""

import os
import subprocess
import sys
from pathlib import Path

from simwright.store import migrate
from tests.api.conftest import KEY, api_on

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
# These wait for a worker, or for a job to end; this API has no worker.
WAITING = "events$|/claims$|/test$"


def test_no_request_gives_a_server_error_or_an_undocumented_answer(tmp_path):
    url = f"sqlite:///{tmp_path}/api.db"
    migrate(url)
    # No broker runs, so /health rightly answers 503, and a long poll would wait out its time.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = 0\n')
    with api_on(url, tmp_path) as (service, http):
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
        command += ["--exclude-path-regex", f"{WAITING}|^/health$", "--phases", "examples,fuzzing"]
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
