"""Which Windows code page makes a text look most like names and words."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

WESTERN = "cp1252"

_WORD = re.compile(r"(?:[A-Za-z]|[^\x00-\x7f\s])+")
_PUNCTUATION = str.maketrans(dict.fromkeys("–—‘’“”„«»…°‰€·×²§©®½¼¾", " "))
_MOST_WORDS = 2000

_WESTERN_ALPHABETS = (
    *("äöüßé", "àâçéèêëîïôûùüœÿ", "áéíóúñüºª", "àèéíòóúçïü", "áàâãçéêíóôõúºª", "àèéìòù"),
    *("åäöé", "åæøé", "äöšžõü", "áðéíóúýþæöø"),
)
_ODD_IN_WESTERN = re.compile(
    r"œ[^uil]|ñ([^aeiouáéíóú]|$)|^[ðß]|[ìò].{2}|eò|[^o]ù|ý.*ý|ÿ.|õ$|[ºª].|[^ar]þ|ç[^aouãõàóúâôû]"
    r"|ø[eií]|^ý"
)
_CENTRAL_ALPHABETS = (
    *("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "äöüß",
)
_BALTIC_ALPHABETS = ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž")
_GREEK = re.compile(r"[α-ρσ-ωϊϋ]*[άέήίόύώΐΰ][α-ρσ-ωϊϋ]*(?<!σ)ς?|[α-ω]{1,4}")


class Reading(NamedTuple):
    """A text in one code `page`: its `words` that are not ASCII, and the share that are likely."""

    page: str
    script: str
    words: list[str]
    likelihood: float


def _is_cased(word: str) -> bool:
    """Whether it is all letters, with capitals only where words have them."""
    plain = word.removeprefix("Mc").removeprefix("Mac")
    return word.isalpha() and (word.replace("ß", "").isupper() or plain[1:] == plain[1:].lower())


def _latin(alphabets: tuple[str, ...], word: str) -> float:
    accented = [each for each in word.replace("İ", "i").lower() if not each.isascii()]
    mostly_plain = len(accented) <= max(3, len(word) / 2) and (
        len(accented) < len(word) or len(word) == 1
    )
    return (
        _is_cased(word) and mostly_plain and any(set(accented) <= set(each) for each in alphabets)
    )


def _western(word: str) -> float:
    return not _ODD_IN_WESTERN.search(word.lower()) and _latin(_WESTERN_ALPHABETS, word)


def _greek(word: str) -> float:
    capitals = word.isupper() and re.fullmatch("[Α-ΩΪΫ]+", word)
    return _is_cased(word) and bool(capitals or _GREEK.fullmatch(word.lower()))


def _cyrillic(word: str) -> float:
    """Greek bytes also give Cyrillic letters, but with too few vowels or in odd places."""
    lower = word.lower()
    odd = re.search(r"^[ьъый]|[аеиоуыэюя][ьъы]|[^аеиоуыэюяіїєёъ]{5}|[^аеиоуыэюяіїєё]й", lower)
    return _is_cased(word) and bool(re.fullmatch("[а-яёіїєґўјљњћђџ]+", lower)) and not odd


def _within(letters: str, word: str) -> float:
    """Almost any bytes give letters of these scripts, so they never seem quite sure."""
    return 0.8 * bool(re.fullmatch(letters, word))


def _common(page: str, leads: range | tuple[int, ...], lowest_trail: int, word: str) -> float:
    """The share of a word's characters that are in a two-byte page's block of common ones."""
    codes = [each.encode(page, "replace") for each in word if not each.isascii()]
    common = sum(len(code) == 2 and code[0] in leads and code[1] >= lowest_trail for code in codes)
    return common / len(codes) * (0.5 if re.search("[a-z]", word) else 1)


_PAGES: dict[str, tuple[str, Callable[[str], float]]] = {
    WESTERN: ("Western", _western),
    "cp1250": ("Central European", partial(_latin, _CENTRAL_ALPHABETS)),
    "cp1254": ("Turkish", partial(_latin, ("çğıöşüâîû",))),
    "cp1257": ("Baltic", partial(_latin, _BALTIC_ALPHABETS)),
    "cp1253": ("Greek", _greek),
    "cp1251": ("Cyrillic", _cyrillic),
    "cp932": ("Japanese", partial(_common, "cp932", range(0x81, 0x99), 0x40)),
    "cp949": ("Korean", partial(_common, "cp949", (0xA1, 0xA3, *range(0xB0, 0xC9)), 0xA1)),
    "gbk": ("Simplified Chinese", partial(_common, "gbk", (0xA1, 0xA3, *range(0xB0, 0xD8)), 0xA1)),
    "cp950": ("Traditional Chinese", partial(_common, "cp950", range(0xA1, 0xC7), 0x40)),
    "cp1255": ("Hebrew", partial(_within, "[אבגדהוזחטיכלמנסעפצקרשת]*[א-ת]")),
    "cp1256": ("Arabic", partial(_within, "[ء-يپچژکگ]+")),
    "cp874": ("Thai", partial(_within, "[ก-ฮเ-ไ][ก-๎]+")),
}
"""Each page with its script and its judge of a word. Among equals, the first is taken."""

PAGES = tuple(_PAGES)


def readings(data: bytes) -> list[Reading]:
    """`data` in each page in which it is valid, the likeliest first."""
    found = []
    for page, (script, judge) in _PAGES.items():
        try:
            text = data.decode(page).translate(_PUNCTUATION)
        except UnicodeDecodeError:
            continue
        words = [each for each in dict.fromkeys(_WORD.findall(text)) if not each.isascii()]
        scores = [judge(word[:50]) for word in words[:_MOST_WORDS]]
        found.append(Reading(page, script, words, sum(scores) / len(scores) if scores else 1.0))
    return sorted(found, key=lambda each: -each.likelihood)
