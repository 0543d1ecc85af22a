"""Draws characters, lines, pages and whole pieces of mail, for training and evaluation.

In go fonts and a seed. Out come images with their truth; the same seed gives the same images.
"""
