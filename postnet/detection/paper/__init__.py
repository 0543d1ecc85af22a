"""The papers' variants of the geometric stages, with the constants as published.

Each takes and gives the same as its counterpart in `geometric`.
"""
