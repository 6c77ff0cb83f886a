"""The kept database of schema 0001 loses no value on its way to the newest schema."""

import lzma
from contextlib import closing

import pytest
from sqlalchemy import MetaData, func, select

from simwright.evaluation.backend import Change
from simwright.store import Store, backup, migrate
from simwright.store.database import Database
from simwright.store.tables import datasets, replications
from tests.releases.record import DATA


def contents(url, schema):
    with closing(Database(url)) as database, database.read() as connection:
        return {
            name: connection.execute(select(table).order_by(*table.primary_key)).all()
            for name, table in schema.tables.items()
        }


@pytest.mark.parametrize("way", ["in place", "by a restore"])
def test_every_value_is_kept_and_the_unfinished_job_can_start_a_version(way, database_url, tmp_path):
    file, schema = tmp_path / "kept.db", MetaData()
    file.write_bytes(lzma.decompress((DATA / "0001.db.xz").read_bytes()))
    with closing(Database(f"sqlite:///{file}")) as kept, kept.read() as reading:
        schema.reflect(reading, only=lambda name, _: name != "simwright_revision")
        if way == "in place":
            migrate(database_url, "0001")
            with closing(Database(database_url)) as target, target.write() as writing:
                backup._copy(reading, writing)
            migrate(database_url)
        else:
            backup.back_up(f"sqlite:///{file}", tmp_path / "backup.db")
            backup.restore(database_url, tmp_path / "backup.db")
    assert contents(database_url, schema) == contents(f"sqlite:///{file}", schema)
    with closing(Store(database_url)) as store:
        (job,) = store.jobs.page(status="running").items
        store.leases.expire()
        lease = store.leases.take(job.id)
        assert (lease.horizon, lease.change) == (lease.watermark, None)
        with store._database.read() as connection:
            newest = select(func.max(replications.c.ordinal)).join_from(replications, datasets)
            last = connection.scalar(newest.where(datasets.c.version_pk == lease.version_pk))
        assert store.pending.ask(lease, [], {}, "default").ordinal == last > 0
        assert store.leases.start_version(lease, Change(seen="more", runs=2)).dataset_pk != lease.dataset_pk
        assert store.replications.page(job.spec.problem).items == []
