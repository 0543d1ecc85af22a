"""One learned tagger says whose each line of a page is, and which field each character belongs to.

In goes a `PieceText`. Out come its `Tags`, and the blocks that they form.
"""
