"""Trains the page tagger.

In goes mail that is read, only laid out, or typed. Out comes a `Tagger`.
"""
