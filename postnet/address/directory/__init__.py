"""Holds the national directory: its file format, its importers, and the history of place names.

In go official files or a user's table. Out comes a `Directory`, in which roads and buildings are looked up.
"""
