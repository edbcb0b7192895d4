"""The decorators for numba kernels."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from railsim.physics.kernel_cache import fingerprint, keep

Function = TypeVar("Function", bound=Callable[..., Any])

signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)
"""Casts for kernels, where `int` keeps its argument's type. An unsigned index is the quicker."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that allocates nothing: its caller hands it every array.

    Such code needs no reference counts, which would dominate calls that pass tuples of arrays.
    """
    return _compile(function, _nrt=False, forceinline=True)


def inlined(function: Function) -> Function:
    """Like `compiled`, for a function that stays plain Python unless compiled code calls it.

    It needs no entry point of its own, so it compiles much sooner.
    """
    fingerprint(function.__module__)
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """Like `inlined`, for a large function with one caller. It is compiled only as part of that.

    Otherwise all that it calls would be optimised once for it, and again for its caller.
    """
    fingerprint(function.__module__)
    options: dict[str, Any] = _OPTIONS | {"inline": "always", "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


def compiled_allocating(function: Function) -> Function:
    """Compile a function that creates or returns arrays."""
    return _compile(function)


def compiled_sums(function: Function) -> Function:
    """Like `compiled`, but sums may be reordered so that their loops use vector instructions."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc", "nsz"})


@contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if anything inside the block has to be compiled."""

    class Listener(event.Listener):
        told = False

        def on_start(self, _: event.Event) -> None:
            if not self.told:
                self.told = True
                notify()

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


def _compile(function: Function, **options: Any) -> Function:
    kernel = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    if kernel is not function:  # as it is under NUMBA_DISABLE_JIT
        keep(kernel)
    return cast(Function, kernel)
