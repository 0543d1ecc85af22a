import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet import Interpreter
from postnet.address.directory.buildings import Directory
from postnet.address.directory.entries import Number, RoadRange, Zone
from postnet.address.directory.official import read_official
from postnet.address.directory.packing import write_directory
from postnet.errors import DirectoryError, PostnetError

DATA = Path(__file__).parents[2] / "data"
FILES = sorted((DATA / "official").iterdir())


def built(folder, files):
    write_directory(
        [entry for path in files for entry in read_official(path)], folder / "d.zip", date="", credit=""
    )
    return folder / "d.zip"


@pytest.fixture(scope="module", params=["new", "stored"])
def interpreter(request, tmp_path_factory):
    new = built(tmp_path_factory.mktemp("official"), FILES)
    return Interpreter(new if request.param == "new" else DATA / "directory-format-2.zip")


@pytest.mark.parametrize(
    ("text", "depth", "postcode", "number"),
    [
        ("서울 강남구 가나로 10", "building", "06001", "10"),
        ("서울 강남구 가나동 100-1", "building", "06001", "10"),
        ("서울 강남구 가나동 산 100-1", "building", "06002", "12-3"),
        ("서울 강남구 가나동 200", "locality", "06002", None),  # two buildings stand on it
        ("서울 강남구 가나동 350-7", "locality", "06009", None),
        ("서울 강남구 가나동 900", "locality", None, None),
        ("세종 조치원읍 다라길 5", "building", "30001", "5"),
        ("세종 조치원읍 다라리 47-1", "building", "30001", "5"),
        ("강원도 춘천시 마바로 7", "road", "24001", "7"),
        ("강원 춘천시 마바로 99-4", "road", "24001", "99-4"),
        ("강원특별자치도 춘천시 마바로 8", "road", "24002", "8"),
        ("춘천시 마바로 200", "building", "24003", "200"),
        ("춘천시 마바로 101", "road", None, "101"),
        ("인천 중구 사아로 3", "road", "22001", "3"),
        ("광주광역시 서구 자차로 3", "road", "61001", "3"),
    ],
)
def test_imported_files_answer_road_and_lot_addresses(interpreter, text, depth, postcode, number):
    record = interpreter.interpret(text)
    assert (record.depth, record.postcode, record.address.number) == (depth, postcode, number)


@pytest.mark.parametrize("text", ["수원시 가나로 10", "가나로 10", "부산 강남구 가나로 10"])
def test_a_partial_directory_does_not_draw_in_mail_for_elsewhere(interpreter, text):
    assert interpreter.interpret(text).status == "review"


SAVED = {
    "cp949": lambda text: text.replace("\n", "\r\n").encode("cp949"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "tabs under a title": lambda text: ("주소\n\n" + text.replace("|", "\t").replace('"', "")).encode(
        "utf-16"
    ),
    "another name, and zeros lost": lambda text: (
        text.replace("우편번호|시도", "구역번호|시도").replace("\n06", "\n6").encode()
    ),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_the_way_a_file_is_saved_changes_nothing(tmp_path, path, way):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("서울.txt", SAVED[way](path.read_text("utf-8")))
        archive.writestr("설명.hwp", b"\0")
    assert list(read_official(tmp_path / "all.zip")) == list(read_official(path))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("24002|", "240-02|", "line 3: '240-02' is not a five-digit"),
        ("|2|0|98|0|2", "|2|0|98|0|7", "line 3: 범위종류"),
        ("|2|0|98|0|2", "|2|0", "line 3 has too few columns"),
        ("|2|0|98|", "|200|0|98|", "line 3: the range ends"),
        ("|범위종류", "|종류", "lacks the column 범위종류"),
        ("|시도|", "|도|", "none of Korea Post's"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, old, new, message):
    (tmp_path / "bad.txt").write_text(
        (DATA / "official" / "road-ranges.txt").read_text("utf-8").replace(old, new), "utf-8"
    )
    with pytest.raises(DirectoryError, match=message):
        built(tmp_path, [tmp_path / "bad.txt"])


@given(st.sampled_from(FILES), st.integers(0, 600), st.text('|\n"0a가 ', max_size=3))
def test_any_damage_gives_entries_or_a_clear_error(tmp_path_factory, path, place, damage):
    text, damaged = path.read_text("utf-8"), tmp_path_factory.getbasetemp() / "damaged.txt"
    damaged.write_text(text[:place] + damage + text[place + 2 :], "utf-8")
    try:
        assert all(len(entry.zone.postcode) == 5 for entry in read_official(damaged))
    except PostnetError as error:
        assert "damaged.txt" in str(error)


numbers = st.builds(Number, st.integers(1, 12), st.integers(0, 3))


@given(numbers, numbers, st.integers(1, 3), numbers)
def test_a_range_holds_the_numbers_between_its_ends_on_its_side(tmp_path_factory, first, last, sides, number):
    path, zone = tmp_path_factory.getbasetemp() / "range.zip", Zone("01234", "", "", "")
    write_directory(
        [RoadRange("경기도", "가평군", "가로", first, last, sides, zone)], path, date="", credit=""
    )
    inside = first <= number <= last and sides in (3, 1 if number.main % 2 else 2)
    assert Directory(path).districts[0].zones_in_range("가로", number) == [zone] * inside
