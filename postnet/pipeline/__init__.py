"""Composes the stages into rounds, and takes batches of pages through them.

`rounds.build_pipeline` is the entry point. In go files or images, and out come their records.
"""
