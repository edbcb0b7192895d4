"""Bytes to text, for files saved as UTF-8, as UTF-16 or in a Windows code page."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

from railsim.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "cp949", "gbk", "cp950"),
)
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿ"
_SYMBOL = "ƒ†‡ˆ‹›Ÿ¡¢£¤¥¦§¨¬¯±³µ¶¸¹¼½¾¿÷"
_NOT_WESTERN = re.compile(
    rf"[À-ÿ]{{4}}|[{_LETTER}][{_SYMBOL}‚„…‰˜™][{_LETTER}]|[{_SYMBOL}][À-ÿ]|[À-ÿ][{_SYMBOL}]"
    r"|[£¯¥¼][a-z]{2}|[a-z][A-Z]?[ŠŒŽ]|[a-z]{2}[³¹¾Ÿ]"
)
_SAMPLE = 200_000
_CLEAR_LEAD = 0.1


def decode(data: bytes, encoding: str | None = None, names: Iterable[str] = ()) -> str:
    """The text in `data`. A byte-order mark holds over `encoding`, and that over a guess."""
    encoding = _marked(data) or encoding or guess_encoding(data, names)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f'"{encoding}" is not an encoding. Use one such as "cp1252".') from None
    except ValueError:
        raise InputError(f"The text is not valid {encoding}. Save it again as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise InputError("This is not a text file. Save it as UTF-8 text.")
    return text


def guess_encoding(data: bytes, names: Iterable[str] = ()) -> str:
    """The encoding of a file, or of its first whole lines.

    A file does not say which code page it is in. Take the one that spells most of `names`, else
    the Western one if it gives likely words, else one that clearly fits best.
    """
    return _marked(data) or _unmarked(data) or _code_page(data, names)


def _marked(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def _unmarked(data: bytes) -> str | None:
    """UTF-16 shows in its zero bytes, and UTF-8 in being valid."""
    head = data[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8" if _decoded(data, "utf-8") is not None else None


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None


def _code_page(data: bytes, names: Iterable[str]) -> str:
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    sample = sample[: sample.rfind(b"\n", 0, _SAMPLE)] if len(sample) > _SAMPLE else sample
    if page := _page_that_spells(sample, names):
        return page
    western = _decoded(sample, _WESTERN)
    if western is not None and not _NOT_WESTERN.search(western):
        return _WESTERN
    if page := _clear_best_fit(sample):
        return page
    raise InputError(
        'The text encoding is unclear. Save the file as UTF-8, or set encoding = "cp1250" '
        "or whichever code page it is in."
    )


def _clear_best_fit(sample: bytes) -> str | None:
    """The code page in which the sample is most like a language, unless another comes close."""
    from charset_normalizer import from_bytes

    words = re.sub(rb"[0-9,;\t\r\n.:-]+", b" ", sample)
    fits = from_bytes(words, cp_isolation=list(_CODE_PAGES[1:]), enable_fallback=False)
    scores = sorted(((fit.coherence - fit.chaos, fit.encoding) for fit in fits), reverse=True)
    if not scores or (len(scores) > 1 and scores[0][0] - scores[1][0] < _CLEAR_LEAD):
        return None
    return scores[0][1]


def _page_that_spells(sample: bytes, names: Iterable[str]) -> str | None:
    wanted = {unicodedata.normalize("NFC", name).casefold() for name in names if not name.isascii()}
    spelt = {}
    for page in (*_CODE_PAGES, "mac_roman", "cp850") if wanted else ():
        text = (_decoded(sample, page) or "").casefold()
        spelt[page] = sum(name in text for name in wanted)
    return max(spelt, key=spelt.__getitem__) if any(spelt.values()) else None
