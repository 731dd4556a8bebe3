"""Run the migrations inside the transaction of `connection.migrate`, so that they apply whole or not at all."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], render_as_batch=True)
context.run_migrations()
