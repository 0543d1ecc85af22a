"""The `postnet` command. `main.main` is the entry point.

Results go to stdout or a file, and messages to stderr. A command imports what is heavy only when it runs.
"""
