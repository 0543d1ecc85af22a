"""An evaluation run: read a labelled folder, or one made for the purpose, and measure each stage."""

import json
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from pathlib import Path
from typing import Any, get_args

import torch

from postnet.address.directory.buildings import Directory
from postnet.address.interpreter import Interpreter
from postnet.address.search.confidence import load_confidence
from postnet.errors import SettingError, TableError
from postnet.evaluation.agreement import measure_export
from postnet.evaluation.alphabet import measure_rare_syllables
from postnet.evaluation.binarization import measure_binarizers, scans_with_truth, synthesised_scans
from postnet.evaluation.characters import Scorer, score_characters, summarize_characters
from postnet.evaluation.crops import CropReader, measure_crops
from postnet.evaluation.finding import by_kind, tally
from postnet.evaluation.mechanisms import as_table, measure_mechanisms, recipes_without
from postnet.evaluation.metrics import Pairs, at_error_rates, outcome, summarize
from postnet.evaluation.papers import measure_as_described, measure_block_location
from postnet.evaluation.report import EVALUATED, PAPER, Evaluation, write_report
from postnet.evaluation.site import SiteUnderTest, measure_places
from postnet.evaluation.two_pass import measure_two_passes
from postnet.evaluation.words import measure_words, scanned_pages
from postnet.io.crops import holds_crops
from postnet.io.labels import Label, read_labels
from postnet.papers.character_confidence import CharacterRecognizer, load_character_recognizer
from postnet.pipeline.composition import Recipe
from postnet.pipeline.methods import PRESETS, Methods
from postnet.pipeline.rounds import Pipeline, build_pipeline
from postnet.results import Layout, Record
from postnet.runtime.cluster import Cluster, join_cluster
from postnet.runtime.devices import device_named
from postnet.runtime.workers import usable_cores
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.mail.choices import Combinations
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.mail.piles import save_mixed_pile, save_pile
from postnet.synthesis.mail.sites import ROSTER_FILE, SiteMailMaker
from postnet.synthesis.text.phrases import Phrases


def evaluate(config: Any) -> dict[str, Any]:
    """Run `conf/eval.yaml`. Writes `metrics.json`, `report.html`, and `records.jsonl` with each outcome.

    A folder of crops gets the recognisers' figures alone, and no report.
    A cluster shares the reading. Its first process does the rest, and the others return no figures.
    """
    cluster = join_cluster(config.device)
    output, methods = Path(cluster.gathered(config.output)[0]), Methods(**config.methods)
    if config.threads:
        torch.set_num_threads(config.threads)
    if config.folder and holds_crops(Path(config.folder)):
        return _evaluate_crops(config, methods, output, cluster)
    if config.export and (config.layout != "envelope" or methods != PRESETS["default"]):
        raise SettingError("export=true needs layout=envelope and the default methods, as the export has")
    lacking = recipes_without(Recipe(methods, config.model), config.without)
    unseen = config.fonts.validation
    fonts = FontSet(unseen.print, unseen.hand, sheets=unseen.sheets)
    site = _site(config, fonts, output / "mail", cluster)
    readers = {EVALUATED: _reader(config, methods, config.model, site)}
    if config.against_paper and methods != PRESETS["paper"]:
        readers[PAPER] = _reader(config, PRESETS["paper"], None)
    if cluster.leads and not config.folder and not config.site.people:
        _synthesize(config, fonts, output / "mail")
    cluster.wait()
    labels = read_labels(Path(config.folder or output / "mail"))
    read = {name: _read(reader, labels, config, cluster) for name, reader in readers.items()}
    if not cluster.leads:
        return {}
    pairs: dict[str, Pairs] = {
        name: [(record, label) for (record, _), label in zip(own, labels, strict=True)]
        for name, own in read.items()
    }
    kinds = by_kind(labels, [counts for _, counts in read[EVALUATED]])
    figures = {name: summarize(one) for name, one in pairs.items()}
    characters = load_character_recognizer(config.stages and config.stages.character_model)
    stages, scorers = _stages(config, fonts, characters) if config.stages else ({}, {})

    if PAPER in readers and config.layout == "envelope":
        decoded = [label for record, label in pairs[PAPER] if record.status != "error"]
        stages["paper_block"] = measure_block_location(decoded)
    if config.stages and config.stages.as_described:
        sizes = config.stages.as_described, config.stages.words, config.synthesis.seed
        stages["as_described"] = measure_as_described(fonts, output / "as-described", *sizes)
    if config.rare_syllables:
        stages["rare_syllables"] = measure_rare_syllables(
            readers[EVALUATED], fonts, config.rare_syllables, config.synthesis.seed
        )
    if config.export:
        interpreter = Interpreter(config.directory, model=config.model, max_error=config.max_error)
        stages["export"] = measure_export(pairs[EVALUATED], config.model, interpreter)
    if site and site.roster:
        stages["site"] = measure_places(pairs[EVALUATED]) | site.processor_time(len(labels) / cluster.size)
    if config.two_pass:
        stages["two_pass"] = _two_passes(config, fonts, output)

    output.mkdir(parents=True, exist_ok=True)
    rows = (record.to_dict() | {"outcome": outcome(record, label)} for record, label in pairs[EVALUATED])
    (output / "records.jsonl").write_text(
        "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows), "utf-8"
    )
    rates = at_error_rates(pairs[EVALUATED], load_confidence(config.model, methods.recognizer))
    metrics = {
        **figures[EVALUATED],
        "max_error": rates,
        "kinds": kinds,
        "paper_preset": figures.get(PAPER),
        "stages": stages,
    }
    if lacking:
        earned = measure_mechanisms(readers[EVALUATED], lacking, labels, config.layout, config.batch_size)
        print(as_table(earned), end="", file=sys.stderr)
        metrics["without"] = earned
    (output / "metrics.json").write_text(json.dumps(metrics) + "\n", "utf-8")
    origin = f"the folder {config.folder}" if config.folder else "synthesised mail, not real mail"
    flattered = not fonts.names() and bool(
        stages.keys() - {"paper_block", "export", "site"} or not config.folder
    )
    evaluation = Evaluation(
        origin, methods, pairs, figures, rates, kinds, stages, scorers, len(characters.alphabet), flattered
    )
    write_report(evaluation, output / "report.html")
    return metrics


def _evaluate_crops(config: Any, methods: Methods, output: Path, cluster: Cluster) -> dict[str, float]:
    if methods != PRESETS["default"] or config.export or config.without or config.batch_size < 1:
        raise SettingError("crops need the default methods, no export or without, and a batch size from 1 up")
    reader = CropReader(config.model, device_named(config.device))
    return measure_crops(reader, Path(config.folder), output, config.batch_size, cluster)


def _site(config: Any, fonts: FontSet, folder: Path, cluster: Cluster) -> SiteUnderTest | None:
    """Make the site that is given, or the one whose mail this synthesises into the `folder`."""
    settings, drawn = config.site, config.synthesis
    area: list[Any] = [settings.area] if isinstance(settings.area, str | int) else list(settings.area or ())
    roster = settings.roster
    if not all(isinstance(part, str) for part in area):
        raise SettingError("quote a postcode in site.area, as in site.area=\"'08826'\"")
    if settings.people:
        if config.folder or settings.people < 0:
            raise SettingError("site.people is the size of a roster to synthesise mail for, without a folder")
        maker = SiteMailMaker(fonts, drawn.hand_share, settings.people, drawn.seed, settings.composed_share)
        if cluster.leads:
            list(maker.save(folder, drawn.count))
        cluster.wait()
        area, roster = area or [maker.area], roster or folder / ROSTER_FILE
    if not (area or roster or settings.area_of_each):
        return None
    return SiteUnderTest(area, roster, config.directory, settings.area_of_each)


def _reader(config: Any, methods: Methods, model: str | None, site: SiteUnderTest | None = None) -> Pipeline:
    if config.layout not in get_args(Layout) or config.batch_size < 1:
        raise SettingError("the layout must be envelope or block, and the batch size at least 1")
    return build_pipeline(
        methods, config.max_error, model, config.directory, config.device, site=site
    ).checked()


def _read(
    reader: Pipeline, labels: list[Label], config: Any, cluster: Cluster
) -> list[tuple[Record, Counter[str]]]:
    def read_share(share: Sequence[Label]) -> Iterator[tuple[Record, Counter[str]]]:
        if isinstance(reader.site, SiteUnderTest) and reader.site.area_of_each:
            pages = reader.site.read_each(reader, share, config.layout)
        else:
            batches = reader.sheets_of([label.path for label in share], config.batch_size)
            pages = (page for batch in batches for page in chain(*reader.read_sheets(batch, config.layout)))
        for label, page in zip_longest(share, pages):
            if label is None or page is None or page.record.page > 1:
                raise TableError("each label must name an image of one page")
            counts = tally(page.reading, label) if page.reading else Counter(pieces=1)
            yield page.record, counts + Counter([outcome(page.record, label)])

    return list(cluster.shared(read_share, labels))


def _synthesize(config: Any, fonts: FontSet, folder: Path) -> None:
    settings = config.synthesis
    if settings.combinations not in get_args(Combinations):
        raise SettingError(f"synthesis.combinations must be one of {', '.join(get_args(Combinations))}")
    shares = settings.hand_share, settings.trap_share
    maker = MailMaker(fonts, *shares, settings.unaddressed_share, settings.combinations, plain=settings.plain)
    list(maker.save(folder, settings.count, settings.seed, config.threads or usable_cores()))


def _two_passes(config: Any, fonts: FontSet, output: Path) -> dict[str, float]:
    pile = config.two_pass
    if bool(pile.first) != bool(pile.second) or not 0 <= pile.bulk <= pile.count > 0:
        raise SettingError("two_pass needs both `first` and `second`, or a `count` no smaller than `bulk`")
    if pile.first:
        first, second = Path(pile.first), Path(pile.second)
    elif not config.synthesis.plain:
        mixed = MailMaker(fonts, config.synthesis.hand_share)
        first, second = save_mixed_pile(mixed, output, pile.count, config.synthesis.seed)
    else:
        maker = MailMaker(fonts, config.synthesis.hand_share, plain=True)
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
