"""An evaluation run: read a labelled folder, or one made for the purpose, and measure each stage."""

import json
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import torch

from postnet.address.confidence import load_confidence
from postnet.address.directory import Directory
from postnet.cluster import Cluster, join_cluster
from postnet.errors import SettingError, TableError
from postnet.evaluation.binarization import measure_binarizers, scans_with_truth, synthesised_scans
from postnet.evaluation.characters import Scorer, score_characters, summarize_characters
from postnet.evaluation.metrics import Pairs, at_error_rates, outcome, summarize
from postnet.evaluation.report import EVALUATED, PAPER, Evaluation, write_report
from postnet.evaluation.two_pass import measure_two_passes
from postnet.evaluation.words import measure_words, scanned_pages
from postnet.labels import Label, read_labels
from postnet.methods import PRESETS, Methods
from postnet.pipeline import build_pipeline
from postnet.reader import Reader
from postnet.recognition.characters import CharacterRecognizer
from postnet.recognition.weights import load_character_recognizer
from postnet.synthesis.envelopes import EnvelopeMaker
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.phrases import Phrases
from postnet.synthesis.piles import save_pile


def evaluate(config: Any) -> dict[str, Any]:
    """Run `conf/eval.yaml`. Writes `metrics.json`, `report.html`, and `records.jsonl` with each outcome.

    A cluster shares the reading. Its first process does the rest, and the others return no figures.
    """
    cluster = join_cluster(config.device)
    output, methods = Path(cluster.gathered(config.output)[0]), Methods(**config.methods)
    if config.threads:
        torch.set_num_threads(config.threads)
    fonts = FontSet(config.fonts.validation.print, config.fonts.validation.hand)
    readers = {EVALUATED: _reader(config, methods, config.model)}
    if config.against_paper and methods != PRESETS["paper"]:
        readers[PAPER] = _reader(config, PRESETS["paper"], None)
    if cluster.leads and not config.folder:
        _synthesize(config, fonts, output / "mail")
    cluster.wait()
    labels = read_labels(Path(config.folder or output / "mail"))
    pairs = {name: _read(reader, labels, config.layout, cluster) for name, reader in readers.items()}
    if not cluster.leads:
        return {}
    figures = {name: summarize(one) for name, one in pairs.items()}
    characters = load_character_recognizer(config.stages and config.stages.character_model)
    stages, scorers = _stages(config, fonts, characters) if config.stages else ({}, {})

    if config.two_pass:
        stages["two_pass"] = _two_passes(config, fonts, output)

    output.mkdir(parents=True, exist_ok=True)
    rows = (record.to_dict() | {"outcome": outcome(record, label)} for record, label in pairs[EVALUATED])
    (output / "records.jsonl").write_text(
        "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows), "utf-8"
    )
    rates = at_error_rates(pairs[EVALUATED], load_confidence(config.model, methods.recognizer))
    metrics = {**figures[EVALUATED], "max_error": rates, "paper_preset": figures.get(PAPER), "stages": stages}
    (output / "metrics.json").write_text(json.dumps(metrics) + "\n", "utf-8")
    origin = f"the folder {config.folder}" if config.folder else "synthesised envelopes, not real mail"
    flattered = not fonts.names() and bool(stages or not config.folder)
    evaluation = Evaluation(
        origin, methods, pairs, figures, rates, stages, scorers, len(characters.alphabet), flattered
    )
    write_report(evaluation, output / "report.html")
    return metrics


def _reader(config: Any, methods: Methods, model: str | None) -> Reader:
    return Reader(
        preset=methods,
        model=model,
        max_error=config.max_error,
        directory=config.directory,
        device=config.device,
        batch_size=config.batch_size,
    )


def _read(reader: Reader, labels: list[Label], layout: Any, cluster: Cluster) -> Pairs:
    records = list(cluster.shared(partial(reader.read_many, layout=layout), [label.path for label in labels]))
    if len(records) != len(labels):
        raise TableError("each label must name an image of one page")
    return list(zip(records, labels, strict=True))


def _synthesize(config: Any, fonts: FontSet, folder: Path) -> None:
    settings = config.synthesis
    list(
        EnvelopeMaker(fonts, settings.hand_share, settings.trap_share).save(
            folder, settings.count, settings.seed
        )
    )


def _two_passes(config: Any, fonts: FontSet, output: Path) -> dict[str, float]:
    pile = config.two_pass
    if bool(pile.first) != bool(pile.second) or not 0 <= pile.bulk <= pile.count > 0:
        raise SettingError("two_pass needs both `first` and `second`, or a `count` no smaller than `bulk`")
    if pile.first:
        first, second = Path(pile.first), Path(pile.second)
    else:
        maker = EnvelopeMaker(fonts, config.synthesis.hand_share)
        first, second = save_pile(maker, output, pile.count, pile.bulk, config.synthesis.seed)
    model = config.model if config.methods.recognizer == "default" else None
    pipeline = build_pipeline("default", config.max_error, model, config.directory, config.device)
    return measure_two_passes(pipeline, first, second, config.batch_size, pile.crowd)


def _stages(
    config: Any, fonts: FontSet, characters: CharacterRecognizer
) -> tuple[dict[str, Any], dict[str, Scorer]]:
    sizes, seed, phrases = config.stages, config.synthesis.seed, Phrases(Directory())
    stages: dict[str, Any] = {}
    given = scans_with_truth(Path(sizes.pixel_truth)) if sizes.pixel_truth else ()
    if kinds := measure_binarizers(chain(given, synthesised_scans(phrases, fonts, sizes.scans, seed))):
        stages["binarization"] = kinds
    if sizes.words:
        stages["words"] = measure_words(scanned_pages(phrases, fonts, sizes.words, seed))
    scorers = score_characters(characters, phrases, fonts, sizes.characters, seed) if sizes.characters else {}
    if scorers:
        stages["characters"] = summarize_characters(scorers)
    return stages, scorers
