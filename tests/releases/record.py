"""Keep this release's database and OpenAPI document for later ones to be tested against.

Run `python -m tests.releases.record` once for each new schema. Never rewrite the files of a released one.
"""

import json
import lzma
import shutil
import tempfile
from pathlib import Path

from simwright.store.migration import FOLDER
from tests.service.harness import integers, serving, simwright

DATA = Path(__file__).parent / "data"


def main():
    schema = max(path.name.partition("_")[0] for path in FOLDER.glob("versions/[0-9]*.py"))
    with tempfile.TemporaryDirectory() as name, serving(folder := Path(name)) as service:
        shutil.copy(DATA / "kept_model.py", folder)
        client = service.client
        client.register_simulator({"name": "kept", "target": "kept_model:simulate"})
        client.register_simulator({"name": "desk", "kind": "remote"})
        problem = service.problem(
            "kept", integers(1, 12, "a", "b"), minimize="3*a + 2*b", constraints=["mean(wait) <= 9"]
        )
        finished = service.solve(problem, 200, engine="dyscga")
        key = client.create_key("kept", "user")["key"]
        unfinished = service.submit(problem, 400, engine="ga", stream=1)
        service.await_progress(unfinished, 100)
        for process in service.part("job worker") + service.part("replication worker"):
            process.suspend()
        answers = {
            f"/v1/jobs/{finished['id']}": finished,
            **{
                path: service.http.get(path).json()
                for path in (
                    f"/v1/jobs/{finished['id']}/trace",
                    f"/v1/problems/{problem}",
                    f"/v1/problems/{problem}/memory",
                )
            },
        }
        kept = {"key": key, "problem": problem, "unfinished": unfinished, "answers": answers}
        kept["replications"] = service.replications(problem)
        assert client.job(unfinished)["status"] == "running"
        assert simwright("backup", "kept.db", cwd=folder).returncode == 0
        files = {"db": (folder / "kept.db").read_bytes(), "json": json.dumps(kept).encode()}
        files["openapi.json"] = service.http.get("/openapi.json").content
        for part in ("job worker", "replication worker"):
            service.kill_part(part)
    for suffix, content in files.items():
        (DATA / f"{schema}.{suffix}.xz").write_bytes(lzma.compress(content))


if __name__ == "__main__":
    main()
