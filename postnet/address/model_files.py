"""Tells whether the files that a model's calibration depends on have changed since it was fitted."""

import logging
from pathlib import Path

from postnet.address.parsing.prior import PRIOR_FILE
from postnet.address.recipient.scoring.scorer import SCORER_FILE
from postnet.address.search.confidence import CONFIDENCE_FILES
from postnet.address.tagging.tagger import TAGGER_FILE
from postnet.io.files import own_or_bundled
from postnet.io.manifest import changed_since

NETWORK_FILES = {"first": "recognizer.safetensors", "second": "second.safetensors"}
DETECTOR_FILE, CHARACTERS_FILE = "detector.safetensors", "characters.safetensors"

log = logging.getLogger(__name__)


def calibrated_files(model: Path, recognizer: str) -> list[Path]:
    """List the files, own or borrowed, that decide a model's answers. Some need not exist."""
    if recognizer == "paper":
        return [model / CHARACTERS_FILE]
    own = [model / name for name in (*NETWORK_FILES.values(), PRIOR_FILE, SCORER_FILE)]
    return [*own, *(own_or_bundled(model, name) for name in (DETECTOR_FILE, TAGGER_FILE))]


def staleness(model: Path, recognizer: str = "default") -> str | None:
    """Say why a model's calibration cannot be trusted, or return None if it can be or there is none."""
    name = CONFIDENCE_FILES[recognizer]
    if not (model / name).is_file():
        return None
    changed = changed_since(model, name, calibrated_files(model, recognizer))
    if changed is None:
        return None if recognizer == "paper" else "it does not say which files it was fitted to"
    return f"{', '.join(changed)} changed after it was fitted" if changed else None


def warn_if_stale(model: str | Path | None, recognizer: str = "default") -> None:
    """Log a warning if a user's model has a stale calibration.

    A test checks the bundled model, so that nobody waits for its files to be hashed.
    """
    if model and (cause := staleness(Path(model), recognizer)):
        log.warning(
            "The calibration of the model %s may not hold: %s. Fit it again with "
            "`postnet train start_from=%s 'networks=[]'`.",
            model,
            cause,
            model,
        )
