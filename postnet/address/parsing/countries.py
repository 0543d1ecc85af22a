"""Recognises an address in another country."""

import re

_KOREA = re.compile(r"(?i)korea|\bKOR?\b|\bKR\b|\bROK\b|대한민국|한국")
_NAMES = (
    r"united states|u\.?s\.?a|america|canada|mexico|brazil|argentina|chile|peru|colombia|united kingdom|"
    r"england|scotland|great britain|ireland|germany|deutschland|france|italy|italia|spain|portugal|"
    r"netherlands|belgium|switzerland|austria|sweden|norway|denmark|finland|poland|czech( republic)?|"
    r"hungary|romania|greece|turkey|russia|ukraine|israel|egypt|south africa|nigeria|kenya|saudi arabia|"
    r"emirates|iran|india|pakistan|bangladesh|sri lanka|nepal|china|taiwan|hong kong|macau|mongolia|"
    r"japan|viet ?nam|thailand|cambodia|myanmar|malaysia|singapore|indonesia|philippines|australia|"
    r"new zealand|uzbekistan|kazakhstan|미국|캐나다|영국|독일|프랑스|중국|대만|일본|"
    r"베트남|호주|中国|中國|日本"
)
_CODES = (
    r"US|CA|MX|BR|AR|CL|GB|UK|IE|DE|FR|IT|ES|PT|NL|BE|CH|AT|SE|NO|DK|FI|PL|CZ|HU|RO|GR|TR|RU|UA|IL|EG|ZA|"
    r"SA|AE|IN|PK|CN|TW|HK|JP|VN|TH|MY|SG|ID|PH|AU|NZ"
)
_STATES = (
    r"A[LKZR]|C[AOT]|DC|FL|GA|HI|I[DLNA]|K[SY]|LA|M[EDAINSOT]|N[EVHJMYCD]|O[HKR]|PA|RI|S[CD]|T[NX]|UT|"
    r"V[TA]|W[AVIY]"
)
_POSTCODE = r"[A-Z]{0,2}[0-9][0-9A-Z -]{2,9}"
# The country ends the address or a line of it, perhaps before a postcode.
_ABROAD = re.compile(
    rf"(?m)(?:(?<![A-Za-z가-힣])(?i:{_NAMES})|[ ,](?:{_CODES}))[ ,.]*(?:{_POSTCODE})?$"
    rf"|[ ,](?:{_STATES}) [0-9]{{5}}(?:-[0-9]{{4}})?$"
)


def is_abroad(text: str) -> bool:
    """Tell whether a text has a digit, ends a line with a foreign country or state, and names no Korea."""
    return bool(_ABROAD.search(text)) and not _KOREA.search(text) and any(map(str.isdecimal, text))
