"""Defines the exceptions that postnet raises for bad input. Each message names the cause."""


class PostnetError(Exception):
    """Catch this to handle every failure that a user can put right."""


class ImageError(PostnetError):
    """An image cannot be opened or decoded."""


class ModelError(PostnetError):
    """Weights are missing, damaged, or do not fit this version."""


class DirectoryError(PostnetError):
    """An address directory, or the data to build one, is missing or damaged."""


class TableError(PostnetError):
    """An address list or a label file cannot be understood."""


class FontError(PostnetError):
    """No usable font was found for synthesis."""


class SettingError(PostnetError):
    """An option has a value that cannot be used."""


class StoreError(PostnetError):
    """A store is missing, is no store, is too new, or cannot be written."""


class WorkerError(PostnetError):
    """A worker process died."""


class CorrectionError(PostnetError):
    """A person's answer cannot be recorded. `code` says why, for programs."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code
