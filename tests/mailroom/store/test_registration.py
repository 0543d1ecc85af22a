"""Which pieces are registered, and which of their numbers the log keeps."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.mailroom.store.registration import tracking_of

NUMBER = "1123456789012"


@pytest.mark.parametrize(
    ("barcodes", "text", "number", "registered"),
    [
        ([NUMBER], "", NUMBER, True),
        (["20260301-0007", NUMBER], "", NUMBER, True),
        ([NUMBER], "등기번호 11234-5678-9912", NUMBER, True),
        ([], "등기번호: 11234-5678-9012", NUMBER, True),
        ([], "익일특급\n11234 5678 9012", NUMBER, True),
        (["0" * 30], "보통등기\n11234-5678-9012", NUMBER, True),
        ([], "11234-5678-9012", NUMBER, True),
        (["0" * 30], "", None, False),
        (["A1234567", "512345678901"], "5123-4567-8991", "512345678901", False),
        ([], "운송장번호\n5123-4567-8901\n010-1234-5678", "512345678901", False),
        ([], "우체국 등기소포", None, True),
        ([], "[등 기]", None, True),
        ([], "빠른등기", None, True),
        ([], "법원 특별송달", None, True),
        ([], "Registered Mail", None, True),
        (["RR123456785DE"], "", "RR123456785DE", True),
        ([], "EE 123 456 785 JP", "EE123456785JP", True),
        (["LX123456785US"], "", "LX123456785US", False),
        (["8801234567893"], "", "8801234567893", False),
        (["512345678901"], "", "512345678901", False),
        ([NUMBER], "경동택배", NUMBER, False),
        (["5123456789012"], "준등기\n등기번호 51234-5678-9012", "5123456789012", False),
        ([], "운송장번호 5123-4567-8901", "512345678901", False),
        ([], f"고객번호 {NUMBER}", None, False),
        ([], "서울중앙지방법원 등기국\n강남등기소 귀중\n등기부등본 재중", None, False),
        ([], "법인등기 전문\n등기 이사 홍길동\n김등기 귀하", None, False),
        ([], "Registered Office: 1 High Street", None, False),
    ],
)
def test_the_words_and_the_number_tell_registered_mail(barcodes, text, number, registered):
    assert tracking_of(barcodes, text.split("\n"))[:2] == (number, registered)


@given(st.lists(st.text("등기번호 송장:-RK1239", max_size=24), max_size=3))
def test_a_barcode_counts_before_any_text(lines):
    assert tracking_of([NUMBER], lines) == (NUMBER, True, (NUMBER,))
