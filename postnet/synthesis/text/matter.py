"""Invents what stands on mail besides the addresses: cues, goods, codes, advertising and messages."""

import random
import string

from postnet.synthesis.text.vocabulary import any_of

# The two lists of cues are in pairs.
TO_CUES = (
    *("받는 사람", "받는사람", "받는 분", "받는분", "받는분", "받는 이", "받는 곳", "받으시는 분"),
    *("받는고객", "수취인", "수하인", "수령인", "배송지", "수신", "To", "TO", "To.", "받는"),
    *("받는분", "받으실 분", "수령자", "도착지", "SHIP TO", "Receiver", "Consignee"),
)
FROM_CUES = (
    *("보내는 사람", "보내는사람", "보내는 분", "보내는분", "보내는분", "보내는 이", "보내는 곳"),
    *("보내시는 분", "보내는고객", "발송인", "송하인", "발신인", "반송지", "발신", "From", "FROM"),
    *("From.", "보낸", "보낸분", "보내신 분", "주문자", "반송처", "SHIP FROM", "Sender", "Return"),
)
CARRIERS = (*("택배", "로지스", "통운", "익스프레스", "물류", "특송", "소포"),)
GOODS = (
    *("의류", "도서", "생수 2L", "사과 5kg", "김치", "화장품", "운동화", "서류", "쌀 10kg", "전자부품"),
    *("잡화", "면 티셔츠", "무선 충전기", "주방 세제", "고구마", "원두 커피", "건강식품", "수건 세트"),
    *("장난감", "이불"),
)
HANDLING = (
    *("취급주의", "파손주의", "냉장", "냉동", "선불", "착불", "신용", "당일배송", "등기", "익일특급"),
    *("친전", "반송불필요", "던지지 마세요", "부재 시 문 앞", "경비실에 맡겨 주세요"),
    *("배송 전 연락 바랍니다", "우편물", "고객용", "배달표", "인수증", "서명"),
    *("개인정보 보호를 위해 운송장을 폐기해 주세요", "AIR MAIL", "FRAGILE"),
)
OFFERS = (
    *("새로 문을 열었습니다", "전 품목 {n}0% 할인", "신입생 모집", "{n}월의 소식", "감사 이벤트"),
    *("무료 상담", "GRAND OPEN", "SALE {n}0%", "선착순 {n}00명 사은품 증정", "분양 안내"),
    *("정기 검진 안내", "초대합니다", "고객님을 위한 특별한 혜택", "납부 고지서", "청구서 재중"),
    *("회원님께만 드리는 쿠폰",),
)
VENUES = (
    *("오시는 길", "매장", "본사", "전시장", "장소", "행사장", "고객센터", "공장", "지점", "주소"),
    *("반송처", "반품 주소", "Return", "발행처", "교환/반품", "물류센터"),
)
GREETINGS = (*("안녕하세요", "사랑하는 엄마께", "선생님께", "보고 싶은 친구에게", "잘 지내니?", "할머니께"),)
SENTENCES = (
    *("여기는 날씨가 참 좋아요.", "바다를 보다가 네 생각이 났어.", "새해 복 많이 받으세요!"),
    *("생일 축하해.", "다음 주에 돌아갈 예정입니다.", "늘 건강하시고 행복하시기를 바랍니다."),
    *("그동안 정말 고마웠어요.", "맛있는 것도 많이 먹었다.", "다음에는 꼭 같이 오자."),
    *("어제는 산에 올라 해 뜨는 것을 보았다.", "보내 주신 선물은 잘 받았습니다.", "답장 기다릴게."),
    *("{n}월 {n}일에 만나요.", "감기 조심하세요."),
)


def digits(rng: random.Random, count: int) -> str:
    """Invent `count` digits."""
    return "".join(rng.choices(string.digits, k=count))


def filled(text: str, rng: random.Random) -> str:
    """Put a random digit in place of a text's `{n}`."""
    return text.format(n=rng.randint(1, 9))


def tracking_number(rng: random.Random) -> str:
    """Invent a tracking number, which may have a label."""
    groups = rng.choice([(4, 4, 4), (5, 4, 4), (3, 4, 4), (12,), (13,)])
    label = rng.choice(["", "", "운송장번호 ", "등기번호: ", "송장 No. "])
    return label + rng.choice("-- ").join(digits(rng, count) for count in groups)


def sorting_code(rng: random.Random) -> str:
    """Invent a carrier's sorting code of letters and digits."""

    def part() -> str:
        letters = "".join(rng.choices(string.ascii_uppercase, k=rng.randint(0, 2)))
        return rng.choice(
            [
                letters + digits(rng, rng.choice([1, 2, 2, 3, 3, 3, 4, 5])),
                digits(rng, 1) + letters + digits(rng, 1),
            ]
        )

    return rng.choice("-  ").join(part() for _ in range(rng.randint(1, 3)))


def date(rng: random.Random) -> str:
    """Invent a date in one of the usual forms."""
    form = rng.choice(["{}-{:02}-{:02}", "{}.{:02}.{:02}", "{}/{:02}/{:02}", "{}년 {}월 {}일"])
    return form.format(rng.randint(2019, 2029), rng.randint(1, 12), rng.randint(1, 28))


def goods(rng: random.Random) -> str:
    """Invent a line that names a parcel's goods."""
    option = rng.choice(["", "", " (블랙/L)", " [특가]", " 외 2건", " / 대"])
    count = rng.choice(["", " x {n}", " {n}개", " {n}EA", " 수량:{n}"])
    return rng.choice(["", "", "품명: ", "상품명 ", "1. "]) + rng.choice(GOODS) + option + filled(count, rng)


def particular(rng: random.Random) -> str:
    """Invent one of the small items that fill a label or a form."""
    return rng.choice(
        [
            rng.choice(["", "접수일 ", "출고일자: "]) + date(rng),
            rng.choice(["주문번호 ", "고객번호: ", "No. ", "예약번호:"])
            + digits(rng, rng.choice([5, 8, 12])),
            rng.choice(["", "운임 ", "요금: "]) + f"{rng.randint(4, 99) * 100:,}원",
            rng.choice(["", "중량 "]) + f"{rng.randint(1, 250) / 10}kg",
            f"{rng.randint(1, 3)}/{rng.randint(3, 5)}",
            rng.choice(HANDLING),
            rng.choice(HANDLING),
            any_of("label_words", rng),
            any_of("label_words", rng) + rng.choice([" ", ": "]) + fare(rng),
            sorting_code(rng),
            tracking_number(rng),
            goods(rng),
        ]
    )


def fare(rng: random.Random) -> str:
    """Invent a fare in won."""
    amount = rng.choice([0, rng.randint(4, 24) * 500, rng.randint(20, 99) * 100])
    return rng.choice(["{}", "{:,}", "{:,}원"]).format(amount)


def weight(rng: random.Random) -> str:
    """Invent a parcel's weight."""
    return rng.choice(["{}000g", "중량: {}kg", "소포 {}kg/80cm", "{}00g"]).format(rng.randint(1, 20))


def message(rng: random.Random, sentences: int) -> str:
    """Invent a greeting, and that many sentences after it."""
    return " ".join([rng.choice(GREETINGS), *(filled(one, rng) for one in rng.sample(SENTENCES, sentences))])
