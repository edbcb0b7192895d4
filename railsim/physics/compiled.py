"""The decorator for numba kernels, with a cache that is never stale.

numba checks only a function's own file before it reuses cached code, although that code contains
the functions it calls. Here each module's cache folder is named after its own source and that of
the compiled modules it imports, so a change to any of them compiles afresh.
"""

import hashlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_fingerprints: dict[str, str] = {}


def compiled(function: Function) -> Function:
    """Compile a function that allocates nothing: its caller hands it every array.

    Such code needs no reference counts, which would dominate calls that pass tuples of arrays.
    """
    return _compile(function, _nrt=False, forceinline=True)


def inlined(function: Function) -> Function:
    """Like `compiled`, for a function that stays plain Python unless compiled code calls it.

    It needs no entry point of its own, so it compiles much sooner.
    """
    _fingerprint(function.__module__)
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """Like `inlined`, for a large function with one caller. It is compiled only as part of that.

    Otherwise all that it calls would be optimised once for it, and again for its caller.
    """
    _fingerprint(function.__module__)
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
    root = _cache_root()
    decorate = numba.njit(cache=root is not None, nogil=True, **_OPTIONS, **options)
    if root is None:
        return cast(Function, decorate(function))
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(root / _fingerprint(function.__module__))
    try:
        return cast(Function, decorate(function))
    finally:
        config.CACHE_DIR = previous


def _fingerprint(name: str) -> str:
    if name not in _fingerprints:
        module = sys.modules[name]
        imported = {
            value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
            for value in vars(module).values()
        }
        digest = hashlib.sha256(Path(inspect.getfile(module)).read_bytes())
        for other in sorted(imported & _fingerprints.keys()):
            digest.update(_fingerprints[other].encode())
        _fingerprints[name] = digest.hexdigest()[:16]
    return _fingerprints[name]


@cache
def _cache_root() -> Path | None:
    """The first folder that takes a file; with none, every process compiles for itself."""
    for folder in _cache_folders():
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


def _cache_folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "railsim"
    yield Path(__file__).parent.parent / "__pycache__" / "kernels"
    from platformdirs import user_cache_path

    yield user_cache_path("railsim")
