"""The SQLite store: a module for each group of tables. Records pass through it as bytes."""
