"""Fingerprints a piece on its first pass, and recognises it on the second."""
