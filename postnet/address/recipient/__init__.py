"""Chooses the recipient among the addresses on a piece. `choose_recipient` is the entry point.

In goes a `PieceText`, with every line that was read. Out comes a `Destination`, whose confidence includes the
doubt about that choice.
"""
