import random
from pathlib import Path

import pytest
from hydra import compose, initialize_config_module

from postnet.address.site.rows import read_rows
from postnet.errors import SettingError
from postnet.evaluation.run import evaluate
from postnet.evaluation.site import measure_places
from postnet.io.labels import Label
from postnet.results import Record, RosterMatch
from postnet.synthesis.text.phrases import Phrases
from postnet.synthesis.text.rosters import STRANGERS, InventedRoster


def evaluated(output, *overrides):
    quick = ["stages=null", "two_pass=null", "against_paper=false", f"output='{output}'"]
    with initialize_config_module("postnet.conf", version_base="1.3"):
        return evaluate(compose("eval", [*quick, *overrides]))


def test_places_are_counted_against_those_that_are_due():
    cases = [("1", "1"), ("1", "1"), ("1", "2"), ("1", None), (None, "1"), (None, None)]
    figures = measure_places(
        [
            (
                Record(source="", status="review", roster=got and RosterMatch(place=got, confidence=0.99)),
                Label(Path(), None, None, None, (), place=due),
            )
            for got, due in cases
        ]
    )
    assert [figures[name] for name in ("right", "wrong", "missed", "none")] == [2, 2, 1, 1]
    assert (figures["right_share"], figures["wrong_share"]) == (50, 50)
    assert (figures["low"], figures["high"]) == pytest.approx((6.76, 93.24), abs=0.01)


def test_a_fifth_of_an_invented_sites_mail_is_for_strangers(directory, tmp_path):
    roster = InventedRoster(Phrases(directory).people, 200, rng := random.Random(0))
    roster.save(tmp_path / "roster.csv")
    places = {row.place for row in read_rows(tmp_path / "roster.csv")}
    namings = [roster.naming(rng) for _ in range(600)]
    assert {one.place for one in namings} - places == {None}
    strangers = [one for one in namings if one.kind in STRANGERS]
    assert 90 < len(strangers) < 150
    assert {one.place for one in strangers} <= {None, *roster.offices.values()}


def test_a_synthesised_site_is_read_with_its_area_and_its_roster(tmp_path):
    site = evaluated(tmp_path, "site.people=60", "site.composed_share=0", "synthesis.count=5")["stages"][
        "site"
    ]
    assert site["right"] >= 2 and site["wrong"] == 0 and site["ms_a_piece"] > 0


@pytest.mark.parametrize("setting", ["site.area=[34129]", "site.area_of_each=nobody", "site.people=-1"])
def test_a_bad_site_is_refused(tmp_path, setting):
    with pytest.raises(SettingError, match=r"site\."):
        evaluated(tmp_path, setting)
