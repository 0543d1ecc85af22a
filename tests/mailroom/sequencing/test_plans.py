"""Large plans, and what is said of bad ones."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.address.directory.entries import Number
from postnet.errors import TableError
from postnet.mailroom.sequencing.plan_rows import read_plan
from postnet.mailroom.sequencing.plans import EVERY_NUMBER, Stretch, Stretches

NUMBERS = st.builds(Number, st.integers(1, 6) | st.just(900), st.integers(0, 2))
ENDS = st.tuples(NUMBERS, NUMBERS) | NUMBERS.map(lambda number: (number, number)) | st.just(EVERY_NUMBER)


@given(st.lists(ENDS, max_size=12), NUMBERS)
def test_the_index_finds_all_that_a_look_at_every_row_does(ends, number):
    index, rows = Stretches(), []
    for line, own in enumerate(ends):
        new = Stretch((0, line), str(line), ("", ""), "", frozenset(), "", *own, (0, 1))
        assert list(filter(new.conflicts_with, index.near(*own))) == list(filter(new.conflicts_with, rows))
        index.add(new)
        rows.append(new)

    def holds(row):
        return row.holds(number) or row.holds(Number(number.main))

    assert list(filter(holds, index.near(number, number))) == list(filter(holds, rows))


@pytest.mark.parametrize("numbers", ["{main}-{sub}", "{line}1~{line}9"])
def test_a_row_of_a_large_plan_is_compared_with_few_others(directory, tmp_path, monkeypatch, numbers):
    lots = (numbers.format(main=line // 50 + 1, sub=line % 50, line=line + 1) for line in range(1000))
    rows = (f"{line % 7},서울 강남구 역삼동 {lot}\n" for line, lot in enumerate(lots))
    (tmp_path / "plan.csv").write_text("route,lot\n" + "".join(rows), "utf-8")
    compared, original = [], Stretch.conflicts_with
    monkeypatch.setattr(Stretch, "conflicts_with", lambda *pair: compared.append(1) or original(*pair))
    assert len(read_plan(tmp_path / "plan.csv", directory).routes) == 7
    assert len(compared) < 2000


def test_messages_spell_out_a_plans_control_characters(directory, tmp_path, caplog):
    rows = "route,postcode,address\n\x1b[2J,04524,\n나,04524,\n다,,\x1b[2J없는로\n라,,서\x07울 없는로\n"
    (tmp_path / "plan.csv").write_text(rows, "utf-8")
    with pytest.raises(TableError) as raised:
        read_plan(tmp_path / "plan.csv", directory)
    for message in (str(raised.value), *caplog.messages):
        assert message.replace("\n", "").isprintable()
    assert r"already on route \x1b[2J" in str(raised.value)
    assert r"no road \x1b[2J없는로" in caplog.text


def test_a_range_may_have_thousands_separators(directory, tmp_path):
    (tmp_path / "plan.csv").write_text('route,road,from,to\n가,동두천시 평화로,"2,400",2500.0\n', "utf-8")
    (stretches,) = read_plan(tmp_path / "plan.csv", directory).by_road.values()
    assert [(one.first, one.last) for one in stretches.near(*EVERY_NUMBER)] == [(Number(2400), Number(2500))]
