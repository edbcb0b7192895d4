"""Tuples of arrays that compiled code takes without working out their type at every call."""

from typing import Any, TypeVar, cast

import numba
from numba.extending import typeof_impl

Tables = TypeVar("Tables", bound=tuple[Any, ...])


class _Pinned(tuple[Any, ...]):
    """numba reads through a named tuple field by field, but asks any other for its type."""

    _tables: Any
    _numba_type_: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return pinned, (self._tables,)


typeof_impl.register(_Pinned)(lambda tables, _: tables._numba_type_)


def pinned(tables: Tables) -> Tables:
    """A named tuple's fields, by name and in order, without its methods."""
    copy = _Pinned(tables)
    copy._tables, copy._numba_type_ = tables, numba.typeof(tables)
    vars(copy).update(copy._tables._asdict())
    return cast(Tables, copy)
