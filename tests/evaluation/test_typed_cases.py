import json

import pytest

HALL = {"text": "서울 중구 세종대로 110", "want": "building", "road": "세종대로", "number": "110"}
LOT = {"text": "서울 강남구 역삼동 737", "want": "locality"}
NO_NUMBER = {"text": "서울 중구 세종대로"}
CASES = {
    "right": [HALL, HALL | {"want": "review"}, LOT | {"places": ["역삼동"]}, NO_NUMBER | {"want": "review"}],
    "missed": [HALL | NO_NUMBER, HALL | {"text": "서울 중구 세종대로 110-99", "number": "110-99"}],
    "wrong": [
        HALL | {"number": "11"},
        HALL | {"postcode": "34129"},
        {"text": HALL["text"], "want": "review"},
        LOT | {"never": "역삼동"},
        LOT | {"places": ["논현동"]},
    ],
}


def test_each_case_is_counted_under_its_outcome(postnet, tmp_path):
    rows = [json.dumps(case | {"kind": kind}) for kind, own in CASES.items() for case in own]
    (tmp_path / "cases.jsonl").write_text("\r\n".join(rows) + "\r\n\r\n", "utf-8-sig")
    code, out, err = postnet("score", tmp_path / "cases.jsonl", "--show")
    figures = json.loads(out)
    assert (code, figures["cases"], len(err.splitlines())) == (0, 11, 7)
    for kind, own in CASES.items():
        assert figures[kind] == figures["kinds"][kind][kind] == len(own)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no cases"),
        ("\n{", "line 2"),
        ("[]", "needs a `text`"),
        (json.dumps(HALL | {"want": "house"}), "`want`"),
        (json.dumps(HALL | {"number": 110}), "`number` must be in quotes"),
        (json.dumps(LOT | {"places": "역삼동"}), "list of names"),
    ],
)
def test_a_faulty_file_is_refused_with_its_cause(postnet, tmp_path, content, cause):
    (tmp_path / "cases.jsonl").write_text(content)
    code, out, err = postnet("score", tmp_path / "cases.jsonl")
    assert (code, out) == (2, "")
    assert cause in err
