"""Measuring a reader against labelled mail."""
