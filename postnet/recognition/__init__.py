"""Reads line images.

In go `(1, 32, w)` grey lines. Out come `Candidates`: seven characters for each position, with calibrated
confidences.
"""
