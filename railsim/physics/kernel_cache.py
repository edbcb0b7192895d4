"""A cache of compiled kernels that is never stale, and never in the way.

numba checks only a function's own file before it reuses cached code, although that code contains
the functions it calls. Here each module's cache folder is named after its own source and that of
the kernels and array tuples it imports, so a change to any of them compiles afresh. A file that
is damaged is made again, and one that cannot be written is done without.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import (
    CompileResultCacheImpl,
    FunctionCache,
    IndexDataCacheFile,
    InTreeCacheLocator,
)
from numba.core.runtime import rtsys

_fingerprints: dict[str, str] = {}


def keep(kernel: Any) -> None:
    """Cache what `kernel` compiles, if there is anywhere to put it."""
    fingerprint(kernel.py_func.__module__)
    if _cache_root() is not None:
        with suppress(RuntimeError):  # its own folder cannot be written
            kernel._cache = _Cache(kernel.py_func)


def fingerprint(name: str) -> str:
    """A digest of the module called `name`, and of what its kernels are compiled from."""
    if name not in _fingerprints:
        module = sys.modules[name]
        digest = hashlib.sha256(_source(name))
        for other in sorted({_origin(value) for value in vars(module).values()} - {"", name}):
            digest.update(_fingerprints.get(other, "").encode() or _source(other))
        _fingerprints[name] = digest.hexdigest()[:16]
    return _fingerprints[name]


def _origin(value: object) -> str:
    """The module that `value` comes from, if it holds kernels or `value` is a kind of tuple."""
    name = value.__name__ if inspect.ismodule(value) else getattr(value, "__module__", "")
    is_tuple = isinstance(value, type) and issubclass(value, tuple)
    return name if name in _fingerprints or (is_tuple and name.startswith("railsim.")) else ""


def _source(name: str) -> bytes:
    return Path(inspect.getfile(sys.modules[name])).read_bytes()


class _Locator(InTreeCacheLocator):
    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self._folder = os.path.join(str(_cache_root()), fingerprint(function.__module__))

    def get_cache_path(self) -> str:
        return self._folder


class _Storage(CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Files(IndexDataCacheFile):
    """numba would run whatever it can unpickle, so each file has a checksum and its own key.

    Without the key, two processes that save at once could leave the index naming the wrong file.
    """

    def save(self, key: Any, data: Any) -> None:
        pickled = self._dump((key, data))
        super().save(key, (zlib.crc32(pickled), pickled))

    def load(self, key: Any) -> Any:
        checksum, pickled = super().load(key) or (None, b"")
        if checksum != zlib.crc32(pickled):
            return None
        saved_as, data = pickle.loads(pickled)
        return data if saved_as == key else None


class _Cache(FunctionCache):
    _impl_class = _Storage

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Files(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Unlike numba's own, this leaves the compiler unloaded, so commands start sooner."""
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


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
