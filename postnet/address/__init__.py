"""Turns text into a verified address. Nothing here imports torch.

In go typed text, or the lines that were read on a piece. Out comes a record.
"""
