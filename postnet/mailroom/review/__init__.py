"""Keeps what people answer for stored pieces, and finds the pieces that wait for them."""
