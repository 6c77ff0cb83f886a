"""Run by `simwright.store.migrate`, inside its lock and its transaction.

To change the schema, edit simwright/store/tables.py and add versions/NNNN_what_it_does.py, whose
`revision` is "NNNN". A migration spells out its own tables and never imports the current ones.
"""

from alembic import context

context.configure(connection=context.config.attributes["connection"], version_table="simwright_revision")
context.run_migrations()
