"""Alembic's entry point. labkit.db.schema hands it a connection that is in a transaction."""

from alembic import context

from labkit.db.tables import Base

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=Base.metadata,
    render_as_batch=True,
    transactional_ddl=True,
)
context.run_migrations()
