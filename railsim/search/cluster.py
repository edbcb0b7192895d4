"""A Dask cluster as a place to send tasks, which says so when it is lost."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from railsim.model.errors import InputError, require
from railsim.version import __version__

TIMEOUT = 10.0
"""Seconds to wait for a scheduler to answer, and again for it to have a worker."""

POLL = 0.25
"""Seconds between looks at a cluster that owes a result."""

SILENCE = 30.0
"""Seconds after which a scheduler that no longer answers is given up."""


class ClusterLost(InputError):
    """A Dask scheduler or its last worker has gone. The results taken so far are sound."""


class Sent(NamedTuple):
    """A task on the cluster, with the two methods of a `concurrent.futures.Future` that we use."""

    result: Callable[[], Any]
    cancel: Callable[[], object]


class Cluster:
    """Once it is lost it stays so, and further work fails at once.

    Dask's own executor is no use here: it waits for a new worker for ever, and fails on a result
    that went down with its worker.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._name, self._loss = client, f'The Dask scheduler at "{address}"', ""
        self.threads = max(1, sum(client.nthreads().values()))

    def submit(self, function: Callable[[Any], Any], task: object) -> Sent:
        with self._watching():
            future = self._client.submit(function, task, pure=False)
        return Sent(lambda: self._result(future), future.release)

    def _result(self, future: Any) -> Any:
        with self._watching():
            manned = time.monotonic()
            while time.monotonic() - manned < TIMEOUT:
                try:
                    future.exception(POLL)  # only waits, so that a slow transfer is not cut off
                    return future.result(TIMEOUT)
                except TimeoutError:
                    if future.status == "error":
                        raise
                if self._count_workers():
                    manned = time.monotonic()
            raise self._lost(f"{self._name} lost its last worker.")

    @contextmanager
    def _watching(self) -> Iterator[None]:
        """Dask has many errors for a scheduler that has gone, so on any, ask whether it has."""
        from distributed import KilledWorker

        if self._loss:
            raise ClusterLost(self._loss)
        try:
            yield
        except InputError:
            raise
        except KilledWorker:
            raise self._lost("Dask workers keep dying, perhaps for lack of memory.") from None
        except Exception:
            self._count_workers()
            raise

    def _count_workers(self) -> int:
        client = self._client
        with suppress(Exception):
            if client.status == "running":
                return len(client.sync(client.scheduler.ncores, callback_timeout=SILENCE))
        raise self._lost(f"{self._name} was lost.") from None

    def _lost(self, sentence: str) -> ClusterLost:
        self._loss = sentence
        return ClusterLost(sentence)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """The cluster of the scheduler at `address`, whose workers run this version of railsim."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask, which is not installed. Run: pip install "railsim[dask]"'
        ) from None
    require(address.strip(), "--scheduler needs an address, such as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f'No Dask scheduler answers at "{address}". Start one with `dask scheduler`, and '
            "give the address that it prints, such as tcp://HOST:8786."
        ) from None
    with _logs_hidden(), client:
        _check_workers(client, address)
        yield Cluster(client, address)


@contextmanager
def _logs_hidden() -> Iterator[None]:
    """Dask logs tracebacks when its scheduler goes, where we say it in a sentence."""
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def _check_workers(client: Any, address: str) -> None:
    def installed() -> str | None:  # local, so that it is sent whole to a worker without railsim
        try:
            import railsim
        except ImportError:
            return None
        return railsim.__version__

    try:
        client.wait_for_workers(1, timeout=TIMEOUT)
    except TimeoutError:
        raise InputError(
            f'The Dask scheduler at "{address}" has no workers. Run: dask worker {address}'
        ) from None
    for worker, version in client.run(installed, on_error="ignore").items():
        require(
            version == __version__,
            f"The Dask worker at {worker} has {f'railsim {version}' if version else 'no railsim'}. "
            f"Install railsim {__version__} there.",
        )
