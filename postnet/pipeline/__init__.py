"""Takes batches of pages through every stage, in two rounds. `rounds.Pipeline` is the entry point.

In go files or images, and out come their records.
"""
