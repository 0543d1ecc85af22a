"""The HTTP API, the folder watcher and the review desk.

In come uploads, scanned files and people's answers. Out go records as JSON, once they are stored.
"""
