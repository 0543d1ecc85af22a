"""Chooses the recipient: the lines read on a piece go in, and its answer and its sender come out.

lines -> paragraphs -> candidates -> features -> scorer -> choice
"""
