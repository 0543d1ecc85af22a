"""Tensor primitives over batches: groups, components, k-means, sampling and kernels.

Images are `(B, 1, H, W)`, masks are true for ink, and boxes are `x0, y0, x1, y1` in pixels, end-exclusive.
"""
