"""The schema at the newest migration.

`pk` is a row's inner key and its place in creation order; `id` is the one that users see.
Times are seconds since 1970. JSON is kept as text, so that reals and key order come back exactly.
"""

import hashlib
import uuid
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

# SQLite numbers rows by itself only in a column declared as exactly INTEGER.
_Key = BigInteger().with_variant(Integer, "sqlite")


def _pk() -> Column[int]:
    return Column("pk", _Key, primary_key=True)


def _owner(name: str, table: str, *, primary_key: bool = False) -> Column[int]:
    target = ForeignKey(f"{table}.pk", ondelete="CASCADE")
    return Column(name, _Key, target, nullable=False, primary_key=primary_key)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


simulators = Table(
    "simulators",
    metadata,
    _pk(),
    _required("id", Text),
    _required("name", Text),
    _required("spec", Text),
    _required("fingerprint", Text),  # of the current version
    _required("created_at", Double),
    _required("updated_at", Double),
    UniqueConstraint("id"),
    UniqueConstraint("name"),
)

# Whoever adds to the runs of a version, stored or pending, locks its row.
versions = Table(
    "versions",
    metadata,
    _pk(),
    _owner("simulator_pk", "simulators"),
    _required("fingerprint", Text),  # followed by ":" and the number once the version is retired
    _required("number", Integer),
    # Schema 0001 numbered each dataset by itself, so the ordinals from that time repeat within a version.
    Column("last_ordinal", BigInteger, nullable=False, server_default="0"),
    UniqueConstraint("simulator_pk", "fingerprint"),
)

# The replications of one version under one set of parameters.
datasets = Table(
    "datasets",
    metadata,
    _pk(),
    _owner("version_pk", "versions"),
    _required("digest", Text),  # of the canonical form
    _required("parameters", Text),  # as first written; canonical in a dataset from schema 0001
    _required("size", BigInteger),  # how many rows it has
    Column("seconds_per_run", Double),  # in the jobs whose own dataset it is
    Column("repeats", BigInteger, nullable=False, server_default="0"),  # how many of `size` are repeats
    UniqueConstraint("version_pk", "digest"),
)

solutions = Table(
    "solutions",
    metadata,
    _pk(),
    _owner("dataset_pk", "datasets"),
    _required("digest", Text),
    _required("x", Text),
    UniqueConstraint("digest"),
)

# Which responses a run gave, and whether as numbers. A dataset has few shapes, so they tell its
# columns, and which runs fail a given problem, without a scan.
shapes = Table(
    "shapes",
    metadata,
    _pk(),
    _owner("dataset_pk", "datasets"),
    _required("digest", Text),
    _required("shape", Text),
    UniqueConstraint("digest"),
    Index(None, "dataset_pk"),
)

# The data files that a model had read, each with its digest. Many runs share one set.
file_sets = Table(
    "file_sets",
    metadata,
    _pk(),
    _owner("dataset_pk", "datasets"),
    _required("digest", Text),
    _required("files", Text),
    UniqueConstraint("digest"),
    Index(None, "dataset_pk"),
)

replications = Table(
    "replications",
    metadata,
    _owner("dataset_pk", "datasets", primary_key=True),
    Column("ordinal", BigInteger, primary_key=True),
    _required("solution_pk", BigInteger),
    _required("seed", BigInteger),
    _required("tag", Text),  # "", or for a timeout the id of the only job that may see it
    _required("shape_pk", BigInteger),
    _required("responses", Text),
    Column("error", Text),
    _required("seconds", Double),
    Column("job_id", Text),  # no foreign key: memory outlives jobs
    _required("created_at", Double),
    Column("file_set_pk", BigInteger),
    UniqueConstraint("solution_pk", "seed", "tag"),
    Index(None, "shape_pk", "ordinal"),
)

scales = Table(
    "scales",
    metadata,
    _owner("dataset_pk", "datasets", primary_key=True),
    Column("digest", Text, primary_key=True),
    _required("scale", Text),
    _required("cost", Double),
    _required("job_id", Text),
    _required("updated_at", Double),
)

problems = Table(
    "problems",
    metadata,
    _pk(),
    _required("id", Text),
    _owner("simulator_pk", "simulators"),
    _required("spec", Text),
    _required("created_at", Double),
    UniqueConstraint("id"),
)

jobs = Table(
    "jobs",
    metadata,
    _pk(),
    _required("id", Text),
    _owner("problem_pk", "problems"),
    _owner("dataset_pk", "datasets"),
    Column("idempotency_digest", Text),
    _required("status", Text),
    Column("phase", Text),
    _required("simulated", BigInteger),
    _required("reused", BigInteger),
    _required("failed", BigInteger),
    _required("cancel_requested", Boolean),
    _required("elapsed", Double),
    _required("attempts", Integer),
    _required("stalls", Integer),  # leases that expired since the job last made progress
    Column("lease", Text),  # the fencing token
    Column("lease_until", Double),
    _required("created_at", Double),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("error", Text),
    Column("result", Text),
    _required("spec", Text),
    # The snapshot taken at submission:
    _required("watermark", BigInteger),
    _required("simulator", Text),
    _required("fingerprint", Text),
    _required("parameters", Text),
    _required("scale_digest", Text),
    Column("scale", Text),
    Column("horizon", BigInteger),  # null in a job from schema 0001, whose watermark stands in
    Column("change", Text),  # why the job left the version that it was submitted with
    Column("brief_spec", Text),  # without its scenarios, where it has any
    Column("brief_result", Text),  # likewise
    UniqueConstraint("id"),
    UniqueConstraint("idempotency_digest"),
    Index(None, "status", "pk"),
    Index(None, "problem_pk", "pk"),
)

charges = Table(
    "charges",
    metadata,
    _owner("job_pk", "jobs", primary_key=True),
    Column("ordinal", BigInteger, primary_key=True),
    sqlite_with_rowid=False,
)

trace_points = Table(
    "trace_points",
    metadata,
    _owner("job_pk", "jobs", primary_key=True),
    Column("simulated", BigInteger, primary_key=True),
    _required("point", Text),
)

# Runs that a job waits for. A row is deleted in the transaction that stores its outcome.
pending_runs = Table(
    "wanted",
    metadata,
    _pk(),
    _owner("job_pk", "jobs"),
    _required("queue", Text),
    _required("claim", Text),  # the token of the claim that holds it, or ""
    _required("solution_pk", BigInteger),
    _required("seed", BigInteger),
    _required("faults", Integer),
    _required("x", Text),  # as the simulator gets it, which is not the canonical form
    Column("dataset_pk", BigInteger),  # null, like the next, where they are the job's own
    Column("parameters", Text),
    UniqueConstraint("solution_pk", "seed"),
    Index(None, "job_pk", "claim", "pk"),
)

claims = Table(
    "claims",
    metadata,
    Column("token", Text, primary_key=True),
    _owner("job_pk", "jobs"),
    _required("lease_until", Double),
    Index(None, "job_pk"),
)

# A row lasts from a job's submission until its webhook has been called, or given up on.
webhooks = Table(
    "webhooks",
    metadata,
    _owner("job_pk", "jobs", primary_key=True),
    _required("attempts", Integer),
    _required("due_at", Double),
)

api_keys = Table(
    "api_keys",
    metadata,
    _pk(),
    _required("id", Text),
    _required("name", Text),
    _required("role", Text),
    _required("digest", Text),
    _required("created_at", Double),
    Column("revoked_at", Double),
    UniqueConstraint("id"),
    UniqueConstraint("digest"),
)


# How identifiers, text and times are written in these tables.


def new_id() -> str:
    return uuid.uuid4().hex


def digest(text: str) -> str:
    """Stands in for text in an index, whose entries PostgreSQL limits. Part of the stored format."""
    return hashlib.blake2b(text.encode(errors="surrogatepass"), digest_size=16).hexdigest()


def storable(text: str) -> str:
    """`text` with what a database cannot hold (NUL, half a surrogate pair) written as an escape."""
    return text.encode(errors="backslashreplace").decode().replace("\x00", "\\x00")


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
