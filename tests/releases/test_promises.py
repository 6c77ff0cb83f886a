"""What users stored or programmed with any release still works."""

import json
import lzma
import shutil
import sqlite3
import uuid
from contextlib import closing

import pytest

from simwright.store import migrate
from simwright.store.backup import restore
from simwright_app.main import create_app
from tests.app.conftest import api_on
from tests.releases.compatibility import breaks
from tests.releases.record import DATA
from tests.service.harness import serving

SCHEMAS = sorted(path.name.partition(".")[0] for path in DATA.glob("*.db.xz"))


def kept(schema, suffix):
    return lzma.decompress((DATA / f"{schema}.{suffix}.xz").read_bytes())


def holds(old, new):
    """Whether `new` is `old`, perhaps with further fields."""
    if isinstance(old, dict):
        return isinstance(new, dict) and all(
            key in new and holds(value, new[key]) for key, value in old.items()
        )
    if isinstance(old, list):
        return isinstance(new, list) and len(old) == len(new) and all(map(holds, old, new))
    return old == new


def queue_a_job(file):
    """Add the row of a job that no worker has taken, made from what the running job was submitted with."""
    job = uuid.uuid4().hex
    same = "problem_pk, dataset_pk, created_at, watermark, simulator, fingerprint, parameters, scale_digest"
    counters = "simulated, reused, failed, cancel_requested, elapsed, attempts, stalls"
    with closing(sqlite3.connect(file)) as database, database:
        database.execute(
            f"INSERT INTO jobs (id, status, spec, {counters}, {same}, scale) "
            "SELECT ?, 'queued', json_set(spec, '$.budget.replications', 40, '$.stream', 2), "
            f"0, 0, 0, 0, 0, 0, 0, {same}, scale FROM jobs WHERE status = 'running'",
            [job],
        )
    return job


@pytest.mark.parametrize("schema", SCHEMAS)
def test_a_kept_database_opens_whole_and_its_jobs_finish(schema, database_url, tmp_path):
    """SQLite opens the file as it is; PostgreSQL gets it by a restore."""
    before, file = json.loads(kept(schema, "json")), tmp_path / "kept.db"
    file.write_bytes(kept(schema, "db"))
    queued = queue_a_job(file)
    if database_url.startswith("sqlite"):
        database_url = f"sqlite:///{file}"
    else:
        restore(database_url, file)
    shutil.copy(DATA / "kept_model.py", tmp_path)
    with serving(tmp_path, SIMWRIGHT_DATABASE_URL=database_url) as service:
        for path, answer in before["answers"].items():
            assert holds(
                answer, service.http.get(path, headers={"Authorization": f"Bearer {before['key']}"}).json()
            ), path
        job = service.finish(before["unfinished"])
        assert job["result"]["feasibility"] == "feasible" and job["attempts"] == 2
        assert job["progress"]["simulated"] <= 400
        job = service.finish(queued)
        assert job["attempts"] == 1 and job["result"]["best"] and 0 < job["progress"]["simulated"] <= 40
        after = service.replications(before["problem"])
        assert holds(before["replications"], after[-len(before["replications"]) :])
        assert len({(str(run["x"]), run["seed"]) for run in after}) == len(after)
        assert service.solve(before["problem"], 10, engine="ga")["progress"]["reused"] > 100
        # The service registers its built-in models at each start, and a job hashes its model again.
        assert {simulator["version_number"] for simulator in service.client.simulators()} == {1}


@pytest.fixture(scope="module")
def document(tmp_path_factory):
    folder = tmp_path_factory.mktemp("document")
    migrate(url := f"sqlite:///{folder}/api.db")
    with api_on(url, folder) as (service, _):
        return create_app(service, "key").openapi()


@pytest.mark.parametrize("schema", SCHEMAS)
def test_the_openapi_document_only_grows(schema, document):
    assert list(breaks(json.loads(kept(schema, "openapi.json")), document)) == []


@pytest.mark.parametrize(
    "damage",
    [
        lambda d: d["paths"].pop("/v1/engines"),
        lambda d: d["paths"]["/v1/jobs"]["get"]["parameters"].pop(0),
        lambda d: d["components"]["schemas"]["Progress"]["properties"].pop("reused"),
        lambda d: d["components"]["schemas"]["Progress"]["properties"]["reused"].update(type="string"),
        lambda d: d["components"]["schemas"]["Budget"].update(required=["seconds"]),
        lambda d: d["components"]["schemas"]["Selection"]["properties"]["best"].update(maximum=2),
        lambda d: d["components"]["schemas"]["KeyRequest"]["properties"]["role"]["enum"].pop(),
    ],
)
def test_the_check_sees_a_break(document, damage):
    damaged = json.loads(json.dumps(document))
    damage(damaged)
    assert list(breaks(document, damaged))
