"""Finds the text lines on a page, and cuts them out. It knows nothing of addresses.

In go `(1, H, W)` uint8 images, and out come `Lines`. Batches are `(B, 1, H, W)`, masks are true for ink, and
boxes are `x0, y0, x1, y1` in pixels, end-exclusive.
"""
