"""Trains the learned line finder.

In goes mail whose lines are labelled, and out comes a `Detector`.
"""
