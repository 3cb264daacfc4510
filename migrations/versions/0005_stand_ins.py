"""The terminals that a stand-in's user may press, and that user's logins, which outlast a restart."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("users", sa.Column("terminals", sa.Text, nullable=False, server_default=""))
    op.create_table(
        "kept_logins",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("user", sa.Text, nullable=False),
        sa.Column("fingerprint", sa.Text, nullable=False),
        sa.Column("created", sa.Double, nullable=False),
    )
