"""Reads the destination of Korean mail and verifies it against the national directory.

The names in `__all__` and those of `postnet.papers` are the public API. All other modules are internal.
"""

from typing import TYPE_CHECKING, Any

from postnet.errors import PostnetError
from postnet.results import (
    Address,
    Addressee,
    AddressRecord,
    Alternative,
    Line,
    Record,
    RosterMatch,
    Sender,
    Unit,
)

if TYPE_CHECKING:
    from postnet.address.interpreter import Interpreter
    from postnet.reader import Reader

__all__ = [
    "Address",
    "AddressRecord",
    "Addressee",
    "Alternative",
    "Interpreter",
    "Line",
    "PostnetError",
    "Reader",
    "Record",
    "RosterMatch",
    "Sender",
    "Unit",
]

# Imported on first use: torch alone takes seconds.
_HEAVY = {"Interpreter": "postnet.address.interpreter", "Reader": "postnet.reader"}


def __getattr__(name: str) -> Any:
    if name not in _HEAVY:
        raise AttributeError(f"module 'postnet' has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(_HEAVY[name]), name)
