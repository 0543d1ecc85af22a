"""Trains the recipient scorer.

In goes mail that is read, or only laid out. Out comes a `Scorer`.
"""
