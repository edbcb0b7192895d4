"""Work spread over this machine's cores or a Dask cluster, through one `Executor` interface."""

import gc
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import ModuleType
from typing import Any, Generic, Self, TypeVar
from uuid import uuid4

from railsim.model.errors import InputError, require
from railsim.version import __version__

Task = TypeVar("Task")
Value = TypeVar("Value")

TASKS_PER_WORKER = 4
"""Tasks in flight for each worker: enough that none idles behind a slow one."""

CLUSTER_TIMEOUT = 10.0
"""Seconds to wait for a Dask scheduler to answer, and again for it to have a worker."""

CLUSTER_POLL = 0.25
"""Seconds between looks at a cluster that owes a result."""

SILENCE = 30.0
"""Seconds after which a scheduler that no longer answers is given up."""

START_METHOD = "fork" if sys.platform == "linux" else "spawn"
"""Forked workers inherit loaded kernels and `Kept` values, but only Linux forks safely."""

KEPT_PER_WORKER = 4
"""The most `Kept` values that one worker holds."""

_kept = threading.local()


class ClusterLost(InputError):
    """A Dask scheduler or its last worker has gone. The results taken so far are sound."""


def usable_cores() -> int:
    """The cores on which this process is allowed to run."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Kept(Generic[Value]):
    """A value too costly to send with each task: every worker builds it once, and keeps it.

    Calling this gives `build(*arguments)`. Only the recipe is pickled, and no two threads share
    a value, so it may hold caches and scratch arrays.
    """

    def __init__(self, build: Callable[..., Value], *arguments: Any) -> None:
        self._key = uuid4().hex
        self._recipe: Callable[[], Value] | bytes = partial(build, *arguments)

    def __getstate__(self) -> dict[str, Any]:
        """The recipe is pickled once, and unpickled only by a worker that lacks the value."""
        if not isinstance(self._recipe, bytes):
            self._recipe = pickle.dumps(self._recipe)
        return vars(self)

    def __call__(self) -> Value:
        values, recipe = vars(_kept), self._recipe
        if self._key not in values:
            while len(values) >= KEPT_PER_WORKER:
                del values[next(iter(values))]
            values[self._key] = (pickle.loads(recipe) if isinstance(recipe, bytes) else recipe)()
        return values[self._key]


class Workers:
    """Processes that run tasks, for the length of a `with` block.

    With a `scheduler` address they are a Dask cluster's; otherwise there are `workers` of them
    (by default one for each usable core), and a single worker is this process itself. `warm_up`
    is called here before any local process starts, so that kernels are compiled only once.
    Ctrl-C reaches only the caller; leaving the block waits for tasks that have begun, so keep
    each to about a second.
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        *,
        warm_up: Callable[[], object] | None = None,
    ) -> None:
        require(workers is None or workers >= 1, "The number of workers must be 1 or more.")
        self.count = workers or usable_cores()
        self._scheduler, self._warm_up = scheduler, warm_up
        self._executor: Executor | None = None
        self._client: Any = None
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as opened:
            if self._scheduler is not None:
                client = self._client = opened.enter_context(_cluster(self._scheduler))
                self.count = max(1, sum(client.nthreads().values()))
                self._executor = client.get_executor(pure=False)
            elif self.count > 1 and _may_have_children():
                if self._warm_up:
                    self._warm_up()
                self._executor = _local_pool(self.count)
                opened.callback(self._executor.shutdown, cancel_futures=True)
            else:
                self.count = 1
            self._closing = opened.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._executor = self._client = None
        self._closing.close()

    def map(
        self, function: Callable[[Task], Value], tasks: Iterable[Task], ahead: int = 0
    ) -> Iterator[Value]:
        """`function(task)` for each task, in the tasks' order whoever ran them.

        Tasks are drawn only as workers need them. `function` must be importable, or a `partial`
        of such a function, and free of side effects: a cluster may run a task twice.

        With `ahead`, each task is drawn just after the result so many before it was taken, on any
        number of workers. So a task can depend on that result and still be the same everywhere.
        """
        if self._executor is None:
            drawn: deque[Task] = deque()
            for task in tasks:
                drawn.append(task)
                if len(drawn) >= ahead:
                    yield function(drawn.popleft())
            yield from map(function, drawn)
            return
        flying: deque[Future[Value]] = deque()
        try:
            for task in tasks:
                with _main_hidden(), self._watching():
                    flying.append(self._executor.submit(function, task))
                if len(flying) >= (ahead or TASKS_PER_WORKER * self.count):
                    yield self._result(flying.popleft())
            while flying:
                yield self._result(flying.popleft())
        except BrokenExecutor:
            raise InputError(
                "A worker process was killed, perhaps for lack of memory. Try fewer --workers."
            ) from None
        finally:
            for future in flying:
                future.cancel()

    def _result(self, future: Future[Value]) -> Value:
        """Dask waits for a new worker for ever, so look now and then whether there is one."""
        with self._watching():
            patience = CLUSTER_TIMEOUT
            while self._client and not wait([future], CLUSTER_POLL).done:
                patience = CLUSTER_TIMEOUT if self._count_workers() else patience - CLUSTER_POLL
                if patience <= 0:
                    raise ClusterLost(
                        f'The Dask scheduler at "{self._scheduler}" lost its last worker.'
                    )
            return future.result()

    @contextmanager
    def _watching(self) -> Iterator[None]:
        """Dask has many errors for a scheduler that has gone, so on any, ask whether it has."""
        try:
            yield
        except Exception as error:
            if self._client and not isinstance(error, InputError):
                self._count_workers()
                if type(error).__name__ == "KilledWorker":
                    raise ClusterLost(
                        "Dask workers keep dying, perhaps for lack of memory."
                    ) from None
            raise

    def _count_workers(self) -> int:
        client = self._client
        with suppress(Exception):
            if client.status == "running":
                return len(client.sync(client.scheduler.ncores, callback_timeout=SILENCE))
        raise ClusterLost(f'The Dask scheduler at "{self._scheduler}" was lost.') from None


def _may_have_children() -> bool:
    """False inside a worker of the caller's own pool, which may not start processes."""
    import multiprocessing

    return not multiprocessing.current_process().daemon


def _local_pool(count: int) -> Executor:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    context = multiprocessing.get_context(START_METHOD)
    most = 61 if sys.platform == "win32" else count
    return ProcessPoolExecutor(min(count, most), context, initializer=_serve_parent)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""
    import multiprocessing

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    gc.freeze()  # what a fork inherits is never garbage, and searching it would copy its pages
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Keep a worker that is spawned meanwhile from running the caller's script again."""
    main = sys.modules["__main__"]
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, whose workers run this version of railsim."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask, which is not installed. Run: pip install "railsim[dask]"'
        ) from None
    require(address.strip(), "--scheduler needs an address, such as tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CLUSTER_TIMEOUT, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f'No Dask scheduler answers at "{address}". Start one with `dask scheduler`, and '
            "give the address that it prints, such as tcp://HOST:8786."
        ) from None
    with client:
        _check_workers(client, address)
        yield client


def _check_workers(client: Any, address: str) -> None:
    def installed() -> str | None:  # local, so that it is sent whole to a worker without railsim
        try:
            import railsim
        except ImportError:
            return None
        return railsim.__version__

    try:
        client.wait_for_workers(1, timeout=CLUSTER_TIMEOUT)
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
