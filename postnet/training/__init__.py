"""Trains and calibrates the networks with Lightning. `stages.train` is the entry point.

In goes a Hydra configuration, with fonts and labelled mail. Out comes a model's folder.
"""
