"""What a job needs to notice that its simulator has changed, and to span datasets. No run is rewritten."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

KEY = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.add_column("jobs", sa.Column("horizon", sa.BigInteger))
    op.add_column("jobs", sa.Column("change", sa.Text))
    op.add_column("jobs", sa.Column("brief_spec", sa.Text))
    op.add_column("jobs", sa.Column("brief_result", sa.Text))
    op.add_column("datasets", sa.Column("repeats", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("replications", sa.Column("file_set_pk", sa.BigInteger))
    op.add_column("versions", sa.Column("last_ordinal", sa.BigInteger, nullable=False, server_default="0"))
    op.execute(
        "UPDATE versions SET last_ordinal ="
        " (SELECT coalesce(max(size), 0) FROM datasets WHERE version_pk = versions.pk)"
    )
    op.add_column("wanted", sa.Column("dataset_pk", sa.BigInteger))
    op.add_column("wanted", sa.Column("parameters", sa.Text))
    dataset = sa.ForeignKey("datasets.pk", name="fk_file_sets_dataset_pk", ondelete="CASCADE")
    op.create_table(
        "file_sets",
        sa.Column("pk", KEY, nullable=False),
        sa.Column("dataset_pk", KEY, dataset, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("files", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("pk", name="pk_file_sets"),
        sa.UniqueConstraint("digest", name="uq_file_sets_digest"),
    )
    op.create_index("ix_file_sets_dataset_pk", "file_sets", ["dataset_pk"])
