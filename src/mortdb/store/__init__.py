"""Schema, views, connections, reading and writing: the only place with SQL."""
