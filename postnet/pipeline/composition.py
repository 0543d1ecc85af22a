"""Chooses a pipeline's stages, once. Nothing else in the pipeline asks which method is in use."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import torch

from postnet.address.parsing.prior import load_prior
from postnet.address.recipient.block import answer_block
from postnet.address.recipient.choice import Chooser, Destination, choose_recipient
from postnet.address.search.judge import Judge
from postnet.address.tagging.tagger import load_tagger
from postnet.address.tagging.text_lines import PieceText
from postnet.detection.barcodes import postcodes_in_barcodes
from postnet.detection.geometric.finder import BlockFinder, by_piece
from postnet.detection.geometric.survey import dark_block, find_ink, text_among, whole_block
from postnet.errors import SettingError
from postnet.io.files import ASSETS
from postnet.ops.kernels import fast_dtype
from postnet.papers import block_location
from postnet.papers.character_confidence import load_character_recognizer
from postnet.pipeline.block_round import (
    look_at_blocks,
    no_blocks,
    plain_scans,
    transcribe_blocks,
)
from postnet.pipeline.methods import BINARIZERS, BLOCKS, LINES, WORDS, Methods
from postnet.pipeline.mirrors import also_mirrored
from postnet.pipeline.model import load_line_reader
from postnet.pipeline.page_round import look_at_pages, transcribe_pages
from postnet.pipeline.recognizers import (
    Measure,
    Recognize,
    WordFinder,
    as_found,
    by_cascade,
    by_characters,
    unmeasured,
)
from postnet.pipeline.settling import is_settled
from postnet.pipeline.stages import Answer, Round, Stages, no_postcodes
from postnet.pipeline.stray_writing import all_lines, promising_lines
from postnet.pipeline.transcription import Transcriber, is_confident, with_spaces_and_zeros
from postnet.pipeline.triage import Triage, every_line
from postnet.pipeline.word_boxes import as_measured, between_spaces
from postnet.recognition.cascade import Cascade, hard_lines, no_lines
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.scoring import PlainScoring, Scoring
from postnet.results import Layout

# What an evaluation can leave out, to show what it earns. docs/evaluation.md describes each.
MECHANISMS = (
    "first_round",
    "second_round",
    "halves",
    "second_network",
    "triage",
    "vote",
    "subspaces",
    "prior",
    "barcodes",
    "mirror",
    "low_precision",
)


@dataclass(frozen=True)
class Recipe:
    """All that decides a pipeline's stages."""

    methods: Methods
    model: str | Path | None = None  # a folder; by default the bundled one
    without: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        if unknown := self.without.difference(MECHANISMS):
            raise SettingError(f"without takes {', '.join(MECHANISMS)}, not {min(map(repr, unknown))}")
        if self.without and "paper" in (self.methods.block, self.methods.recognizer):
            raise SettingError("without needs the default block and recognizer, whose mechanisms these are")
        if self.without >= {"first_round", "second_round"}:
            raise SettingError("a pipeline needs at least one of its rounds")


def compose(recipe: Recipe, device: torch.device) -> Stages:
    """Load the networks that a recipe needs onto a device, and put its stages together."""
    methods = recipe.methods
    # The paper on block location takes its block for the destination, whatever that says.
    envelope: Answer = _answer_block if methods.block == "paper" else choose_recipient
    answers: dict[Layout, Answer] = {"envelope": envelope, "block": _answer_block}
    if methods.recognizer == "paper":
        return Stages((_character_round(recipe, device),), answers)
    first, second = _line_rounds(recipe, device)
    if methods.block == "paper":
        return Stages((first,), answers)
    rereads = () if "mirror" in recipe.without else (also_mirrored,)
    if "first_round" in recipe.without:
        return Stages((second,), answers, rereads)
    if "second_round" in recipe.without:
        return Stages((first,), answers, rereads)
    return Stages((replace(first, takes=plain_scans, settles=is_settled), second), answers, rereads)


def block_finder(methods: Methods) -> BlockFinder:
    """Put together the geometric finder that `methods` name."""
    # Only the default binarizer measures the ink's depth, by which show-through is told.
    has_depth = methods.binarizer == "default"
    ink = find_ink if has_depth else partial(block_location.find_ink, BINARIZERS[methods.binarizer])
    block, locate, divide = (
        dark_block if has_depth else whole_block,
        BLOCKS[methods.block],
        LINES[methods.lines],
    )
    if methods.block == methods.lines == "paper":  # the paper on lines takes a region with nothing but text
        return BlockFinder(ink, locate, lambda survey: text_among(block(survey)), divide)
    return BlockFinder(ink, locate, block, divide)


def _line_rounds(recipe: Recipe, device: torch.device) -> tuple[Round[Any], Round[Any]]:
    """Make the round for a block and the one for a whole page, which share the line recognisers."""
    methods, without = recipe.methods, recipe.without
    dtype = torch.float32 if "low_precision" in without else fast_dtype(device)
    reader, alphabet = load_line_reader(recipe.model, dtype, device, partial(_cascade, without))
    has_prior = methods.block != "paper" and "prior" not in without
    prior = load_prior(Path(recipe.model or ASSETS)) if has_prior else None
    is_measured = methods.words in WORDS
    measure: Measure = _word_finder(methods).measure if is_measured else unmeasured
    transcriber = Transcriber(
        alphabet, prior.weighed if prior else list, as_measured if is_measured else between_spaces
    )
    joins = methods.lines == "default" and "halves" not in without
    recognize = partial(by_cascade, reader.cascade if joins else partial(as_found, reader.cascade), measure)
    triage = (
        every_line if "triage" in without else Triage(load_tagger(recipe.model), alphabet).lines_that_matter
    )
    is_alone = methods.block == "paper" or "second_round" in without
    return _block_round(methods, recognize, transcriber, is_alone), Round(
        "page",
        partial(look_at_pages, reader, triage, measure),
        partial(transcribe_pages, transcriber),
        postcodes=no_postcodes if "barcodes" in without else postcodes_in_barcodes,
    )


def _character_round(recipe: Recipe, device: torch.device) -> Round[Any]:
    recognizer = load_character_recognizer(recipe.model).to(device)
    return _block_round(
        recipe.methods,
        partial(by_characters, recognizer, _word_finder(recipe.methods)),
        Transcriber(
            recognizer.alphabet, words=as_measured, mend=with_spaces_and_zeros, is_writing=is_confident
        ),
    )


def _block_round(
    methods: Methods, recognize: Recognize, transcriber: Transcriber, is_alone: bool = True
) -> Round[Any]:
    is_default = methods.binarizer == methods.block == methods.lines == "default"
    look = partial(
        look_at_blocks,
        block_finder(methods),
        recognize,
        by_piece if is_default else no_blocks,
        all_lines if is_alone else promising_lines,
    )
    return Round("block", look, partial(transcribe_blocks, transcriber))


def _word_finder(methods: Methods) -> WordFinder:
    return WordFinder(BINARIZERS[methods.character_binarizer], WORDS[methods.words])


def _cascade(
    without: frozenset[str],
    first: Recognizer,
    second: Recognizer | None,
    dtype: torch.dtype,
    device: torch.device,
) -> Cascade:
    return Cascade(
        first,
        None if "second_network" in without else second,
        dtype,
        device,
        no_lines if "vote" in without else hard_lines,
        PlainScoring if "subspaces" in without else Scoring,
    )


def _answer_block(judge: Judge, chooser: Chooser, text: PieceText) -> Destination:
    return answer_block(judge, chooser.tagger, text)
