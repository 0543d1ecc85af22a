"""The columns that CSV and xlsx have for each kind of record."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from postnet.cli.mailing import Mailable, postcode_differs
from postnet.results import Address, AddressRecord, MatchRecord, Record, SortRecord

_ADDRESS = [field.name for field in fields(Address) if field.compare]
_OTHER_FORMS = [field.name for field in fields(Address) if not field.compare]
_FIRST = [
    "source",
    "status",
    "reason",
    "reason_code",
    "depth",
    "confidence",
    "postcode",
    *_ADDRESS,
    "recipient",
]
_BY_KIND: dict[type[AddressRecord], list[str]] = {
    AddressRecord: [],
    Record: ["page", "text", "sender"],
    SortRecord: ["page", "route", "sequence", "bins"],
    MatchRecord: ["page", "route", "sequence", "bins", "bin", "match", "match_page", "similarity", "twins"],
}
_PARTICULARS = {  # each with its object in the record, and its name in that
    **{name: ("addressee", name) for name in ("person", "organisation", "department")},
    "addressee_confidence": ("addressee", "confidence"),
    **{f"unit_{name}": ("unit", name) for name in ("building", "floor", "room", "confidence")},
}
_ROSTER = {f"roster_{name}": name for name in ("name", "department", "place", "confidence")}


class Row(NamedTuple):
    """One of the output. An empty row of a list has no record."""

    record: AddressRecord | None
    cells: Sequence[str] = ()  # the list's own, where they are kept
    postcode: str = ""  # from the list's column of them


class Columns:
    """Gives the cells of one table's rows, in their order."""

    def __init__(self, kind: type[AddressRecord]) -> None:
        self._is_list = kind is AddressRecord
        self.names = [
            *_FIRST,
            *_BY_KIND[kind],
            *_OTHER_FORMS,
            *([] if self._is_list else ["barcodes", "id"]),
            *_PARTICULARS,
            *["full_address", "guess_address", "guess_postcode"],
            *(["address_changed", "postcode_changed"] if self._is_list else []),
            "duplicate_of",
            *([] if self._is_list else _ROSTER),
        ]
        self._first_rows: dict[int, int] = {}  # by delivery point

    def cells(self, row: Row, number: int) -> list[Any]:
        """List a row's values in the order of the columns. `number` is its row in the spreadsheet."""
        if (record := row.record) is None:
            return [None] * len(self.names)
        values = vars(record) | (vars(record.address) if record.address else {})
        values |= self._for_mailing(record, row.postcode, number)
        if record.addressee or record.unit:
            for name, (holder, key) in _PARTICULARS.items():
                values[name] = values[holder] and getattr(values[holder], key)
        if isinstance(record, Record):
            values["text"] = " / ".join(line.text for line in record.lines)
            values["sender"] = record.sender and f"{record.sender.postcode or ''} {record.sender}".strip()
            values |= {name: getattr(record.roster, key, None) for name, key in _ROSTER.items()}
            values |= {
                name: " ".join(map(str, values.get(name, ()))) for name in ("bins", "twins", "barcodes")
            }
        return list(map(values.get, self.names))

    def _for_mailing(self, record: AddressRecord, postcode: str, number: int) -> dict[str, Any]:
        if record.address is None:
            for guess in record.alternatives[:1]:
                return {
                    "guess_address": str(Mailable(guess.address)) or None,
                    "guess_postcode": guess.postcode,
                }
            return {}
        address = Mailable(record.address)
        if not self._is_list:
            return {"full_address": str(address)}
        point = address.delivery_point(record)
        first = number if point is None else self._first_rows.setdefault(point, number)
        return {
            "full_address": str(address),
            "address_changed": address.differs_from(record.source),
            "postcode_changed": postcode_differs(record, postcode),
            "duplicate_of": None if first == number else first,
        }
