"""Image stages: tensors in, tensors out, on the device of the input.

Images are `(B, 1, H, W)`, masks are true for ink, and boxes are `x0, y0, x1, y1`, end-exclusive.
A piece gets the same result alone as in any batch.
"""
