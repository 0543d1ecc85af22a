"""Keeps pieces in an SQLite file. `pieces.Store` is the entry point."""
