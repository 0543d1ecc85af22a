"""Decodes images and PDF files.

In go paths, bytes, PIL images or arrays. Out come `Page`s: `(1, H, W)` uint8 grey tensors on the host.
"""
