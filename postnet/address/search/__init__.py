"""Matches one address block against the directory. `Judge` is the entry point.

In go lines of character candidates. Out comes an `AddressRecord`: an answer with its confidence, or a reason
for review.
"""
