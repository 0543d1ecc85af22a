"""Keeps the log of what arrived, what waits to be collected, and who took each piece."""
