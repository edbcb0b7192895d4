"""Numbers as people write them: decimal points or commas, and thousands separators."""

import re
from decimal import Decimal
from functools import lru_cache

from railsim.formats.wording import quoted
from railsim.model.errors import InputError

NUMBER = r"[-+−–]?(?:[0-9](?:[0-9.,'’]|\s(?=[0-9]{3}))*|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
"""A pattern for anything that may be a number, however it is punctuated."""

LARGEST = 1e15
_LONGEST = 60
_PLAIN = re.compile(r"-?[0-9]+")
_NUMBER = re.compile(NUMBER)


def _written_with(mark: str, separator: str) -> re.Pattern[str]:
    gap = rf"[{separator}'’\s]"
    thousands = rf"[1-9][0-9]{{0,2}}(?:{gap}[0-9]{{3}})+"
    lakhs = r"[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if separator == "," else thousands
    whole = rf"(?:[0-9]+|{thousands}|{lakhs})"
    digits = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return re.compile(rf"[-+−–]?{digits}(?:[eE][-+]?[0-9]{{1,3}})?")


_FORMS = {".": _written_with(".", ","), ",": _written_with(",", ".")}
_DIGITS = {
    ".": str.maketrans("−–", "--", ",'’"),
    ",": str.maketrans("−–,", "--.", ".'’"),
}


@lru_cache(maxsize=1 << 14)
def decimal_marks(text: str) -> str:
    """The decimal marks with which `text` is a number: `.`, `,`, both or neither."""
    return "".join(mark for mark, form in _FORMS.items() if form.fullmatch(text))


def exact_number(text: str, decimal: str | None = None) -> Decimal:
    """The number in `text`, digit for digit. See `parse_number`."""
    text = text.strip()
    marks = decimal_marks(text) if len(text) <= _LONGEST else ""
    if not marks:
        raise InputError(f"{quoted(text)} is not a number.")
    if decimal is not None and decimal not in marks:
        raise InputError(
            f'{quoted(text)} does not fit the decimal mark "{decimal}" of the other numbers. '
            "Write all numbers one way."
        )
    if decimal is None and len(marks) == 2 and "," in text:
        raise ambiguous_number(text)
    number = Decimal("".join(text.translate(_DIGITS[decimal or marks[0]]).split()))
    if abs(number) > LARGEST:
        raise InputError(f"{quoted(text)} is too large. Check the number.")
    return number


def parse_number(text: str, decimal: str | None = None) -> float:
    """A finite number, with `decimal` as its decimal mark.

    With no `decimal`, the text must show its own: `1,5` and `1.234` are read, `1,234` is refused.
    """
    if len(text) < 15 and _PLAIN.fullmatch(text):
        return float(text)
    return float(exact_number(text, decimal))


def leading_number(text: str) -> str:
    """The part of `text` that may be a number, before any unit; empty if there is none."""
    found = _NUMBER.match(text)
    return found.group() if found else ""


def ambiguous_number(text: str, fix: str = "") -> InputError:
    """The error for a number such as `1,234`, whose mark may or may not be a decimal one."""
    whole, fraction = re.sub("[.,]", "", text), text.replace(",", ".")
    return InputError(
        f'"{text}" is ambiguous: its mark may separate thousands or decimals. '
        f"Write {whole} or {fraction}0{fix}."
    )


def format_number(number: float) -> str:
    """The shortest text that reads back as `number`."""
    return repr(float(number) + 0.0).removesuffix(".0")
