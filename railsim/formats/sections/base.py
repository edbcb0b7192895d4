"""A table of known keys, and pydantic's complaints about it in a planner's words."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, ClassVar, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError, model_validator
from pydantic_core import ErrorDetails

from railsim.model import InputError
from railsim.model.errors import did_you_mean

_PROBLEMS = {
    "missing": "is missing. Add it.",
    "model_type": "must be a table of keys.",
    "dict_type": "must be a table of keys.",
    "list_type": "must be a list in [brackets].",
    "tuple_type": "must be a list in [brackets].",
    "string_type": 'must be text in "quotes".',
    "bool_type": "must be true or false.",
    "bool_parsing": "must be true or false.",
}


class PlacedError(InputError):
    """An input error whose message already names the file and the place in it."""


@contextmanager
def placed(place: str = "") -> Iterator[None]:
    """Put `place` before the message of an `InputError`, unless it has been placed already."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        raise PlacedError(f"{place}: {error}" if place else str(error)) from None


class Record(BaseModel):
    """Validated keys and values from a file."""

    model_config = ConfigDict(frozen=True, defer_build=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, data: Any, key: str = "", context: Any = None) -> Self:
        """Validate `data`. An error names the first key at fault, as a part of `key`."""
        try:
            return cls.model_validate(data, context=context)
        except ValidationError as error:
            raise _refusal(error, key) from None


class Section(Record):
    """A table of a scenario file. A key left out is `None`, and an unknown key is an error."""

    other_headings: ClassVar[dict[str, str]] = {}
    """For a row of a table file: more headings for a key's column, as `one|another`."""

    added_later: ClassVar[tuple[str, ...]] = ()
    """Columns that the first release ignored, so that a saved table may use the name otherwise."""

    @classmethod
    def keys(cls) -> list[str]:
        """The keys as the file spells them."""
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        known = cls.keys()
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise unknown_key(key, known)
        return data

    @classmethod
    def parse_value(cls, name: str, value: Any, context: Any) -> Any:
        """Validate the value of one key alone."""
        try:
            return _adapter(cls, name).validate_python(value, context=context)
        except ValidationError as error:
            raise _refusal(error, "") from None

    def given(self, *names: str) -> dict[str, Any]:
        """The values that the file gives, in SI units: all of them, or those among `names`."""
        return {
            name: value
            for name, value in self
            if value is not None and (name in names or not names)
        }

    @classmethod
    def spell(cls, values: dict[str, Any], context: Any) -> dict[str, Any]:
        """SI `values` as the file would give them. `None` is left out."""
        present: dict[str, Any] = {
            name: list(value) if isinstance(value, tuple) and cls._is_list(name) else value
            for name, value in values.items()
            if value is not None
        }
        return cls.model_construct(**present).model_dump(
            mode="json", include=set(present), by_alias=True, context=context, warnings=False
        )

    @classmethod
    def _is_list(cls, name: str) -> bool:
        annotation = cls.model_fields[name].annotation if name in cls.model_fields else None
        return any(get_origin(each) is list for each in (annotation, *get_args(annotation)))


def unknown_key(key: str, known: Sequence[str]) -> InputError:
    longer = [name for name in known if key.casefold() in name.split("_")]
    hint = did_you_mean(key, known) or (f' Did you mean "{longer[0]}"?' if longer else "")
    return InputError(f'unknown key "{key}".{hint or " The keys are: " + ", ".join(known) + "."}')


@cache
def _adapter(kind: type[Section], name: str) -> TypeAdapter[Any]:
    return TypeAdapter(kind.model_fields[name].rebuild_annotation())


def _refusal(error: ValidationError, key: str) -> InputError:
    first = error.errors()[0]
    cause = first.get("ctx", {}).get("error")
    return cause if isinstance(cause, PlacedError) else InputError(_explain(first, key))


def _explain(error: ErrorDetails, key: str) -> str:
    for part in error["loc"]:
        key += f"[{part + 1}]" if isinstance(part, int) else f".{part}"
    key = key.lstrip(".")
    if error["type"] in _PROBLEMS:
        return f"{key or 'The file'} {_PROBLEMS[error['type']]}"
    if error["type"] == "value_error":
        problem = str(error["ctx"]["error"])
    else:
        problem = error["msg"].replace("Input should", "it must").replace("'", '"') + "."
        if "expected" in error.get("ctx", {}) and isinstance(error["input"], str):
            problem += did_you_mean(error["input"], error["ctx"]["expected"].split("'")[1::2])
    return f"{key}: {problem}" if key else problem
