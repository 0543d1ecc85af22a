"""Measures accuracy and speed.

In goes labelled or synthesised mail. Out come figures, and a report with plots and the worst failures.
"""
