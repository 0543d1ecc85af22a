"""Trains the recipient scorer, on simulated readings of composed mail and real ones of labelled mail."""
