"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

KEY = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    _create_simulators()
    _create_memory()
    _create_jobs()
    _create_work()
    _create_operation()


def _table(
    name: str, *parts: sa.schema.SchemaItem, key: tuple[str, ...] = ("pk",), rowid: bool = True
) -> None:
    op.create_table(name, *parts, sa.PrimaryKeyConstraint(*key, name=f"pk_{name}"), sqlite_with_rowid=rowid)


def _owner(table: str, name: str, target: str) -> sa.Column[int]:
    key = sa.ForeignKey(f"{target}.pk", name=f"fk_{table}_{name}", ondelete="CASCADE")
    return sa.Column(name, KEY, key, nullable=False)


def _create_simulators() -> None:
    _table(
        "simulators",
        sa.Column("pk", KEY, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("spec", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("updated_at", sa.Double, nullable=False),
        sa.UniqueConstraint("id", name="uq_simulators_id"),
        sa.UniqueConstraint("name", name="uq_simulators_name"),
    )
    _table(
        "versions",
        sa.Column("pk", KEY, nullable=False),
        _owner("versions", "simulator_pk", "simulators"),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.UniqueConstraint("simulator_pk", "fingerprint", name="uq_versions_simulator_pk_fingerprint"),
    )
    _table(
        "datasets",
        sa.Column("pk", KEY, nullable=False),
        _owner("datasets", "version_pk", "versions"),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("parameters", sa.Text, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("seconds_per_run", sa.Double),
        sa.UniqueConstraint("version_pk", "digest", name="uq_datasets_version_pk_digest"),
    )
    _table(
        "problems",
        sa.Column("pk", KEY, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        _owner("problems", "simulator_pk", "simulators"),
        sa.Column("spec", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.UniqueConstraint("id", name="uq_problems_id"),
    )


def _create_memory() -> None:
    _table(
        "solutions",
        sa.Column("pk", KEY, nullable=False),
        _owner("solutions", "dataset_pk", "datasets"),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("x", sa.Text, nullable=False),
        sa.UniqueConstraint("digest", name="uq_solutions_digest"),
    )
    _table(
        "shapes",
        sa.Column("pk", KEY, nullable=False),
        _owner("shapes", "dataset_pk", "datasets"),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("shape", sa.Text, nullable=False),
        sa.UniqueConstraint("digest", name="uq_shapes_digest"),
    )
    op.create_index("ix_shapes_dataset_pk", "shapes", ["dataset_pk"])
    _table(
        "replications",
        _owner("replications", "dataset_pk", "datasets"),
        sa.Column("ordinal", sa.BigInteger, nullable=False),
        sa.Column("solution_pk", sa.BigInteger, nullable=False),
        sa.Column("seed", sa.BigInteger, nullable=False),
        sa.Column("tag", sa.Text, nullable=False),
        sa.Column("shape_pk", sa.BigInteger, nullable=False),
        sa.Column("responses", sa.Text, nullable=False),
        sa.Column("error", sa.Text),
        sa.Column("seconds", sa.Double, nullable=False),
        sa.Column("job_id", sa.Text),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.UniqueConstraint("solution_pk", "seed", "tag", name="uq_replications_solution_pk_seed_tag"),
        key=("dataset_pk", "ordinal"),
    )
    op.create_index("ix_replications_shape_pk_ordinal", "replications", ["shape_pk", "ordinal"])
    _table(
        "scales",
        _owner("scales", "dataset_pk", "datasets"),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("scale", sa.Text, nullable=False),
        sa.Column("cost", sa.Double, nullable=False),
        sa.Column("job_id", sa.Text, nullable=False),
        sa.Column("updated_at", sa.Double, nullable=False),
        key=("dataset_pk", "digest"),
    )


def _create_jobs() -> None:
    _table(
        "jobs",
        sa.Column("pk", KEY, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        _owner("jobs", "problem_pk", "problems"),
        _owner("jobs", "dataset_pk", "datasets"),
        sa.Column("idempotency_digest", sa.Text),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("phase", sa.Text),
        sa.Column("simulated", sa.BigInteger, nullable=False),
        sa.Column("reused", sa.BigInteger, nullable=False),
        sa.Column("failed", sa.BigInteger, nullable=False),
        sa.Column("cancel_requested", sa.Boolean, nullable=False),
        sa.Column("elapsed", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("stalls", sa.Integer, nullable=False),
        sa.Column("lease", sa.Text),
        sa.Column("lease_until", sa.Double),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("started_at", sa.Double),
        sa.Column("finished_at", sa.Double),
        sa.Column("error", sa.Text),
        sa.Column("result", sa.Text),
        sa.Column("spec", sa.Text, nullable=False),
        sa.Column("watermark", sa.BigInteger, nullable=False),
        sa.Column("simulator", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("parameters", sa.Text, nullable=False),
        sa.Column("scale_digest", sa.Text, nullable=False),
        sa.Column("scale", sa.Text),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
        sa.UniqueConstraint("idempotency_digest", name="uq_jobs_idempotency_digest"),
    )
    op.create_index("ix_jobs_problem_pk_pk", "jobs", ["problem_pk", "pk"])
    op.create_index("ix_jobs_status_pk", "jobs", ["status", "pk"])


def _create_work() -> None:
    _table(
        "charges",
        _owner("charges", "job_pk", "jobs"),
        sa.Column("ordinal", sa.BigInteger, nullable=False),
        key=("job_pk", "ordinal"),
        rowid=False,
    )
    _table(
        "trace_points",
        _owner("trace_points", "job_pk", "jobs"),
        sa.Column("simulated", sa.BigInteger, nullable=False),
        sa.Column("point", sa.Text, nullable=False),
        key=("job_pk", "simulated"),
    )
    _table(
        "wanted",
        sa.Column("pk", KEY, nullable=False),
        _owner("wanted", "job_pk", "jobs"),
        sa.Column("queue", sa.Text, nullable=False),
        sa.Column("claim", sa.Text, nullable=False),
        sa.Column("solution_pk", sa.BigInteger, nullable=False),
        sa.Column("seed", sa.BigInteger, nullable=False),
        sa.Column("faults", sa.Integer, nullable=False),
        sa.Column("x", sa.Text, nullable=False),
        sa.UniqueConstraint("solution_pk", "seed", name="uq_wanted_solution_pk_seed"),
    )
    op.create_index("ix_wanted_job_pk_claim_pk", "wanted", ["job_pk", "claim", "pk"])
    _table(
        "claims",
        sa.Column("token", sa.Text, nullable=False),
        _owner("claims", "job_pk", "jobs"),
        sa.Column("lease_until", sa.Double, nullable=False),
        key=("token",),
    )
    op.create_index("ix_claims_job_pk", "claims", ["job_pk"])


def _create_operation() -> None:
    _table(
        "webhooks",
        _owner("webhooks", "job_pk", "jobs"),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due_at", sa.Double, nullable=False),
        key=("job_pk",),
    )
    _table(
        "api_keys",
        sa.Column("pk", KEY, nullable=False),
        sa.Column("id", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("revoked_at", sa.Double),
        sa.UniqueConstraint("id", name="uq_api_keys_id"),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
