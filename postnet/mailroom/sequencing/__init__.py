"""Puts stored pieces into the delivery order of a sort plan."""
