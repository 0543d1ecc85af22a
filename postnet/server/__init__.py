"""The HTTP API, the folder watcher and the review desk."""
