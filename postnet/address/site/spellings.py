"""Reads a Korean name out of Latin letters, in either order and however its bearer spells it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from string import ascii_lowercase

from postnet.address.parsing.lattice import Choices
from postnet.address.site.passage import MASK, key_of
from postnet.io.text import jamo_places

RARE = 0.3  # the weight of a spelling in brackets, which more often means another syllable
MAX_GIVEN = 3  # syllables
_LETTERS = set(key_of(ascii_lowercase))
_MARKS = str.maketrans("", "", "()-")
_LONGEST = 8  # letters of a syllable
# In Unicode's order. `eo` is `u` in a closed syllable, as in Sung and Hyun, but seldom in an open one.
_INITIALS = "g k,kk gg k,n,d (t),tt dd,r l,m,b p,pp bb,s sh,ss s,-,j (ch) (z),jj,ch,k,t,p ph,h"
_OPEN = (
    "a ah,ae (ai) (e),ya,yae,eo uh (o) (u),e (ae),yeo yuh (yo),ye yeh yae yea,o oh,wa,wae,oe oi oy,yo,"
    "u oo ou,wo,we,wi wee,yu yoo you ew,eu (u),ui eui ee i,i ee (y)"
)
_CLOSED = (
    "a (ah),ae ai (e),ya,yae,eo u (o) (ou),e,yeo yu you (yo) (eo),ye,o (oh),wa ua,wae,oe,yo,"
    "u oo (ou),wo weo,we,wi (wee),yu yoo you,eu u (e),ui,i (ee)"
)
_FINALS = "-,k (g) ck,k,k,n,n,n,t,l,k,m,l,l,l,p,l,m,p b,p,t,t,ng,t,t,k,t,p,t"
_HABITS = {
    **{"이": "lee yi rhee rhie ri li", "박": "park", "임": "lim yim rim", "림": "im", "노": "ro roh"},
    **{"유": "ryu", "류": "yu yoo you", "나": "ra", "라": "na", "양": "ryang", "인": "yin", "일": "yil"},
    **{"우": "woo wu", "운": "woon", "욱": "wook", "웅": "woong", "안": "ahn", "손": "sohn", "한": "hahn"},
    **{
        "허": "hur her",
        "조": "cho joe",
        "정": "chung cheong",
        "장": "chang",
        "전": "chun cheon",
        "주": "chu choo",
    },
    **{"진": "chin", "지": "chi", "수": "sue", "재": "jay", "최": "chey", "규": "gue kue", "김": "ghim"},
}


class Spellings:
    """The syllables that each run of letters may stand for, among those that a roster's names have."""

    def __init__(self, syllables: Iterable[str]) -> None:
        self._meant: dict[str, dict[str, float]] = {}
        self._starting: dict[str, dict[str, float]] = {}
        for syllable in syllables:
            for letters, weight in _spellings(syllable):
                key = key_of(letters)
                own = self._meant.setdefault(key, {})
                own[syllable] = max(weight, own.get(syllable, 0.0))
                if weight == 1:
                    self._starting.setdefault(key[0], {})[syllable] = 1.0

    def names(self, words: Sequence[str]) -> Iterator[list[Choices]]:
        """Yield each way to read folded `words` as a name: a slot for each syllable, the surname first."""
        ways = [list(self._syllables(word, MAX_GIVEN + 1)) for word in words]
        for parts in product(*ways) if len(words) <= MAX_GIVEN + 1 else ():
            slots = [slot for part in parts for slot in part]
            if not 2 <= len(slots) <= MAX_GIVEN + 1:
                continue
            orders = [slots] * (len(parts) == 1 or len(parts[0]) == 1)
            orders += [[slots[-1], *slots[:-1]]] * (len(parts) == 1 or len(parts[-1]) == 1)
            yield from orders
            if len(slots) == 2:  # G. Hong has lost a syllable as well
                yield from ([*own, {MASK: 1.0}] for own in orders if own[1] in self._starting.values())

    def _syllables(self, word: str, most: int) -> Iterator[list[Choices]]:
        if len(word) <= 2 and set(word).isdisjoint("ae01uy") and set(word) <= self._starting.keys():
            yield [self._starting[letter] for letter in word]
        elif len(word) == 1 and word in self._starting:
            yield [self._starting[word]]
        else:
            yield from self._cuts(word, most)

    def _meaning(self, letters: str) -> Choices:
        """Give the syllables that some letters may spell. One letter may be masked."""
        if letters.count(MASK) == 1 and letters not in self._meant:
            meant: dict[str, float] = {}
            for letter in _LETTERS:
                for syllable, weight in self._meant.get(letters.replace(MASK, letter), {}).items():
                    meant[syllable] = max(weight, meant.get(syllable, 0.0))
            if meant:
                self._meant[letters] = meant
        return self._meant.get(letters, {})

    def _cuts(self, word: str, most: int) -> Iterator[list[Choices]]:
        if not word:
            yield []
        for end in range(1, min(len(word), _LONGEST) + 1) if most else ():
            if meant := self._meaning(word[:end]):
                yield from ([meant, *rest] for rest in self._cuts(word[end:], most - 1))


def _spellings(syllable: str) -> Iterator[tuple[str, float]]:
    initial, vowel, final = jamo_places(syllable)
    tables = _INITIALS, _CLOSED if final else _OPEN, _FINALS
    parts = (
        table.split(",")[place].split() for table, place in zip(tables, (initial, vowel, final), strict=True)
    )
    for spelling in map("".join, product(*parts)):
        yield spelling.translate(_MARKS), RARE ** spelling.count("(")
    yield from ((habit, 1.0) for habit in _HABITS.get(syllable, "").split())
