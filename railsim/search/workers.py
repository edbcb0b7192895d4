"""Work spread over this machine's cores or a Dask cluster, through one interface."""

import gc
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager
from functools import partial
from types import ModuleType
from typing import Any, Generic, Self, TypeVar
from uuid import uuid4

from railsim.model.errors import InputError, require
from railsim.search.cluster import Cluster, Sent, connected

Task = TypeVar("Task")
Value = TypeVar("Value")

TASKS_PER_WORKER = 4
"""Tasks in flight for each worker: enough that none idles behind a slow one."""

START_METHOD = "fork" if sys.platform == "linux" else "spawn"
"""Forked workers inherit loaded kernels and `Kept` values, but only Linux forks safely."""

KEPT_PER_WORKER = 4
"""The most `Kept` values that one worker holds."""

_kept = threading.local()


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
        self._executor: Executor | Cluster | None = None
        self._closing = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as opened:
            if self._scheduler is not None:
                self._executor = opened.enter_context(connected(self._scheduler))
                self.count = self._executor.threads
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
        self._executor = None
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
        flying: deque[Future[Value] | Sent] = deque()
        try:
            for task in tasks:
                with _main_hidden():
                    flying.append(self._executor.submit(function, task))
                if len(flying) >= (ahead or TASKS_PER_WORKER * self.count):
                    yield flying.popleft().result()
            while flying:
                yield flying.popleft().result()
        except BrokenExecutor:
            raise InputError(
                "A worker process was killed, perhaps for lack of memory. Try fewer --workers."
            ) from None
        finally:
            for future in flying:
                future.cancel()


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
