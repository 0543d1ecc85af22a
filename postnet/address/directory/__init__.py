"""The data: the directory of buildings, the history of place names, and what builds them."""
