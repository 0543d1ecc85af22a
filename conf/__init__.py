"""Hydra configuration; installed as `postnet.conf`."""
