"""Bytes to text, for files saved as UTF-8, as UTF-16 or in a Windows code page."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

from railsim.formats import findings
from railsim.formats.code_pages import PAGES, WESTERN, Reading, readings
from railsim.formats.wording import quoted
from railsim.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿ"
_SYMBOL = "ƒ†‡ˆ‹›Ÿ¡¢£¤¥¦§¨¬¯±³µ¶¸¹¼½¾¿÷"
_NOT_WESTERN = re.compile(
    rf"[À-ÿ]{{4}}|[{_LETTER}][{_SYMBOL}‚„…‰˜™][{_LETTER}]|[{_SYMBOL}][À-ÿ]|[À-ÿ][{_SYMBOL}]"
    r"|[£¯¥¼][a-z]{2}|[a-z][A-Z]?[ŠŒŽ]|[a-z]{2}[³¹¾Ÿ]"
)
_SAMPLE = 200_000
_CLEAR_LEAD = 0.1
_MOST_OFFERED = 3
_NEARLY_AS_LIKELY = 0.25

ANY_PAGE = "{page}"
"""Stands for the code page in the text of a setting."""


class UnclearEncodingError(InputError):
    """No code page clearly fits."""


def decode_file(
    data: bytes,
    place: object,
    encoding: str | None = None,
    names: Iterable[str] = (),
    setting: str | None = None,
) -> str:
    """The text of the file at `place`. A guess at its code page is reported.

    `setting` is how the user can name the code page, if they can, with `ANY_PAGE` in it.
    """
    try:
        if _marked(data) or encoding or (encoding := _unmarked(data)):
            _doubt_setting(data, place, encoding)
            return decode(data, encoding)
        page = _page_that_spells(_sample(data), names)
        text = decode(data, page or (guess := _code_page(data, ())))
    except UnclearEncodingError:
        offer = _offer(readings(_sample(data)), setting)
        raise InputError(f"{place}: The text encoding is unclear. {offer}") from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if page is None:
        _report_guess(readings(_sample(data)), guess, place, setting)
    return text


def _doubt_setting(data: bytes, place: object, encoding: str | None) -> None:
    """A file may have been saved again since its code page was set."""
    if encoding in PAGES and not (data.isascii() or _marked(data)) and _unmarked(data) == "utf-8":
        findings.report(
            f'{place} is read with encoding = "{encoding}", but looks like UTF-8. '
            "If names come out wrong, remove that setting."
        )


def _report_guess(found: list[Reading], page: str, place: object, setting: str | None) -> None:
    taken = next(each for each in found if each.page == page)
    others = _likely([each for each in found if each.words != taken.words], taken.likelihood)
    gives = f", which gives {_words(taken, others)}" if taken.words else ""
    advice = "Check the names, and save the file as UTF-8"
    if setting and others:
        advice = (
            f"If that is wrong, set {setting.replace(ANY_PAGE, others[0].page)}: "
            f"{_choices(others, [taken])}. Or save the file as UTF-8"
        )
    elif setting:
        advice += f" or set {setting.replace(ANY_PAGE, page)}"
    findings.report(
        f"{place} does not say its encoding, so the code page was guessed: {page} "
        f"({taken.script}){gives}. {advice}."
    )


def _offer(found: list[Reading], setting: str | None) -> str:
    """How to choose the likeliest page, and some words in it and in the next likeliest."""
    if setting is None or not found:
        return "Save the file as UTF-8."
    likely = _likely(found, found[0].likelihood)
    return (
        f"Save the file as UTF-8, or set {setting.replace(ANY_PAGE, likely[0].page)}: "
        f"{_choices(likely, [])}."
    )


def _likely(found: list[Reading], best: float) -> list[Reading]:
    """The first few readings that differ from each other and are nearly as likely as the `best`."""
    distinct: dict[tuple[str, ...], Reading] = {}
    for each in found:
        if each.likelihood >= best - _NEARLY_AS_LIKELY:
            distinct.setdefault(tuple(each.words), each)
    return list(distinct.values())[:_MOST_OFFERED]


def _choices(likely: list[Reading], others: list[Reading]) -> str:
    return "; ".join(f"{e.page} ({e.script}) gives {_words(e, others)}" for e in likely)


def _words(reading: Reading, others: list[Reading]) -> str:
    """Two of its words, and if it can be, ones that the `others` spell differently."""
    shared = {word for each in others for word in each.words}
    telling = sorted(reading.words, key=lambda word: word in shared)
    return ", ".join(map(quoted, telling[:2]))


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

    A file does not say which code page it is in. One that spells some of `names` comes first.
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


def _sample(data: bytes) -> bytes:
    """The first lines that are not plain ASCII."""
    sample = b"\n".join(line for line in data.splitlines() if not line.isascii())
    return sample[: sample.rfind(b"\n", 0, _SAMPLE)] if len(sample) > _SAMPLE else sample


def _code_page(data: bytes, names: Iterable[str]) -> str:
    """The Western page unless its text is garbled, else one that fits clearly.

    Either gives way to a page whose words are clearly more likely.
    """
    sample = _sample(data)
    if page := _page_that_spells(sample, names):
        return page
    western = _decoded(sample, WESTERN)
    page = WESTERN if western and not _NOT_WESTERN.search(western) else _clear_best_fit(sample)
    found = readings(sample)
    fitting = next((each for each in found if each.page == page), None)
    if fitting is None:
        raise UnclearEncodingError("The text encoding is unclear. Save the file as UTF-8.")
    better = found[0].likelihood > max(fitting.likelihood + _NEARLY_AS_LIKELY, 0.9)
    return found[0].page if better else fitting.page


def _clear_best_fit(sample: bytes) -> str | None:
    """The code page in which the sample is most like a language, unless another comes close."""
    from charset_normalizer import from_bytes

    words = re.sub(rb"[0-9,;\t\r\n.:-]+", b" ", sample)
    fits = from_bytes(words, cp_isolation=list(PAGES[1:]), enable_fallback=False)
    scores = sorted(((fit.coherence - fit.chaos, fit.encoding) for fit in fits), reverse=True)
    if not scores or (len(scores) > 1 and scores[0][0] - scores[1][0] < _CLEAR_LEAD):
        return None
    return scores[0][1]


def _page_that_spells(sample: bytes, names: Iterable[str]) -> str | None:
    wanted = {unicodedata.normalize("NFC", name).casefold() for name in names if not name.isascii()}
    spelt = {}
    for page in (*PAGES, "mac_roman", "cp850") if wanted else ():
        text = (_decoded(sample, page) or "").casefold()
        spelt[page] = sum(name in text for name in wanted)
    return max(spelt, key=spelt.__getitem__) if any(spelt.values()) else None
