"""The routes under `/api`, by subject.

Each takes a checked request and the `MailRoom`, and gives a dataclass that OpenAPI describes.
"""
