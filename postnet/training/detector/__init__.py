"""Trains the line detector, on crops of labelled mail."""
