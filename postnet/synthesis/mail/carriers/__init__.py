"""Lays out the waybills of Korea's parcel carriers and of EMS, with invented words and no carrier's marks."""

from collections.abc import Callable

from postnet.synthesis.mail.carriers import couriers, post
from postnet.synthesis.mail.carriers.waybill import Waybill

FORMS: dict[str, Callable[[Waybill], None]] = {
    "cj": couriers.cj,
    "lotte": couriers.lotte,
    "hanjin": couriers.hanjin,
    "logen": couriers.logen,
    "coupang": couriers.coupang,
    "post_contract": post.contract,
    "post_counter": post.counter,
    "ems": post.ems,
}
