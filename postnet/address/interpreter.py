"""The public way to verify addresses without torch."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from postnet.address.directory.buildings import Directory
from postnet.address.parsing.lattice import Choices
from postnet.address.parsing.prior import Prior, load_prior
from postnet.address.search.confidence import load_confidence
from postnet.address.search.judge import Judge
from postnet.address.tagging.texts import with_particulars
from postnet.address.typed import TypedAddresses
from postnet.errors import ModelError
from postnet.io.files import ASSETS
from postnet.results import AddressRecord, Record

if TYPE_CHECKING:
    from postnet.address.recipient.choice import Chooser


class Interpreter:
    """Verifies addresses against the directory. Making one loads that, so keep it for many.

    Args:
        directory: a file that `postnet directory build` wrote; by default the bundled one.
        model: the folder of the model that was exported; by default the bundled model.
        max_error: the share of the accepted pieces that may be wrong; by default 0.005.
            Like `model`, it does not count for typed text.
    """

    def __init__(
        self,
        directory: str | Path | None = None,
        *,
        model: str | Path | None = None,
        max_error: float | None = None,
    ) -> None:
        if model:
            from postnet.address.model_files import warn_if_stale  # which imports the modules for pages

            if not Path(model).exists():
                raise ModelError(f"there is no model {model}")
            warn_if_stale(model)
        self._typed = TypedAddresses(Judge(directory))
        self._judge = self._typed.judge.with_confidence(load_confidence(model), max_error)
        self._model = Path(model or ASSETS)

    @property
    def directory(self) -> Directory:
        """The directory that it verifies against. Its type is internal."""
        return self._judge.gazetteer.directory

    def interpret(self, text: str, *, force: bool = False) -> AddressRecord:
        """Verify a typed address, which may run over several lines.

        With `force`, a road that the directory lacks, or a number far past its road's last, is accepted.
        """
        return self._typed.answer(text, force)

    def interpret_candidates(self, lines: Iterable[Sequence[Choices]], source: str = "") -> AddressRecord:
        """Verify one piece of an exported reader's `read_candidates`. `source` is copied into the record."""
        weighed = list(map(self._prior.weighed, lines) if self._prior else lines)
        found = self._judge.interpret(weighed, source)
        return with_particulars(found, self._chooser.tagger, weighed, self._judge.confidence)[0]

    def interpret_page(self, piece: Mapping[str, Any], source: str = "") -> Record:
        """Choose the recipient in one piece of an exported reader's `read_page`, and verify the address."""
        # Typed addresses start sooner without the modules for pages.
        from postnet.address.recipient.choice import TOO_MUCH_TEXT, choose_recipient
        from postnet.address.recipient.exported import piece_text
        from postnet.address.recipient.records import record_of

        if (text := piece_text(piece, self._prior)) is None:
            return Record(
                source=source, status="review", reason=TOO_MUCH_TEXT.reason, reason_code=TOO_MUCH_TEXT.code
            )
        return record_of(choose_recipient(self._judge, self._chooser, text), text, source)

    @cached_property
    def _prior(self) -> Prior | None:
        return load_prior(self._model)

    @cached_property
    def _chooser(self) -> "Chooser":
        from postnet.address.recipient.choice import Chooser

        return Chooser.load(self._model)
