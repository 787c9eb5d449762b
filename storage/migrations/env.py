"""Alembic's entry point. `labqc.storage.migrate` hands it an open transaction."""

from alembic import context

from labqc.storage.schema import whole_schema

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=whole_schema(),
    render_as_batch=True,
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
