"""Answers typed addresses, for lists, the server and people's corrections alike."""

import html
import re
from functools import cache, lru_cache

from postnet.address.parsing.lattice import as_typed
from postnet.address.search.confidence import Confidence, load_confidence
from postnet.address.search.judge import Judge
from postnet.address.search.plain import PlainAddresses
from postnet.address.tagging.particulars import Particulars
from postnet.address.tagging.tagger import bundled_tagger
from postnet.address.tagging.texts import text_particulars, with_particulars
from postnet.results import AddressRecord

FORCEABLE = ("unknown_road", "number_out_of_range")  # the reasons that a person may overrule

_ENTITY = re.compile(r"&(amp;)*(#[0-9]{1,6}|#x[0-9a-fA-F]{1,5}|[a-z]{2,6});|&nbsp")
_LINE_TAG = re.compile(r"(?i)</?(br|p|div|li|tr|td)( [^<>]*)?/?>")
_INLINE_TAG = re.compile(r"(?i)</?(span|strong|font)( [^<>]*)?>|</?[biu]>")
_ANY_ADDRESS = (
    "서울 중구 세종대로 20"  # what follows a listed building's number does not depend on which it is
)
_OFFICIAL_NOTE = re.compile(r" ?\([가-힣][가-힣0-9]*[동리가](,[^()]*)?\)$")


class TypedAddresses:
    """Verifies typed text with a `judge` that has no calibration, and tags it with the bundled tagger."""

    def __init__(self, judge: Judge) -> None:
        self.judge, self._plain = judge, PlainAddresses(judge.gazetteer)

    def answer(self, text: str, force: bool = False) -> AddressRecord:
        """Verify a text of one or more lines. `force` overrules the reasons in `FORCEABLE`."""
        written = without_markup(text)
        if plain := self._plain.answer(written, text):
            record, rest = plain
            return particulars_after_a_number(rest).given_to(record) if rest else record
        lines = as_typed(written)
        found = self.judge.interpret(lines, text)
        if force and found.record.reason_code in FORCEABLE:
            found = self.judge.vouched_for(lines, text) or found
        return with_particulars(found, bundled_tagger(), lines, _bundled_confidence())[0]


def without_markup(text: str) -> str:
    """Remove the HTML that a web form leaves in an address. Other text in angle brackets stays."""
    if "&" not in text and "<" not in text:
        return text
    text = _ENTITY.sub(
        lambda entity: html.unescape(entity[0].replace("amp;", "") if entity[1] else entity[0]), text
    )
    return _INLINE_TAG.sub("", _LINE_TAG.sub("\n", text)).strip()


def particulars_after_a_number(rest: str) -> Particulars:
    """Read the detail, the names and the unit in the text after a building's number.

    Most rows of a list have only the official note there, which needs no tagging.
    """
    note = _OFFICIAL_NOTE.search(rest)
    particulars = _tagged(rest[: note.start()] if note else rest)
    return (
        particulars._replace(detail=f"{particulars.detail or ''}{note[0]}".strip()) if note else particulars
    )


@lru_cache(8192)
def _tagged(rest: str) -> Particulars:
    if not rest.strip(", "):
        return Particulars()
    lines, address = as_typed(_ANY_ADDRESS + rest), range(len(_ANY_ADDRESS))
    return text_particulars(bundled_tagger(), lines, address, _bundled_confidence())


@cache
def _bundled_confidence() -> Confidence:
    return load_confidence(None)
