"""Threads within one process. NumPy, BLAS and the FFTs release the interpreter lock while they work.

BLAS is held to one thread, except around large products. On small ones its threads cost more than they save,
and afterwards they spin on the cores that `parallel_map` needs.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

import numpy as np
import threadpoolctl

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_WORTH_THREADS = 2e8
"""Floating-point operations, a few milliseconds' worth."""
_BUFFER_SIZE = 1024
"""NumPy copies rows shorter than its buffer before it broadcasts along them, which can triple the time."""

_allowed = ContextVar("threads", default=1)
_this_thread = threading.local()


class _BlasLimits:
    """BLAS has one limit for the whole process, though runs on several threads may overlap in any order.

    The latest request that is still open holds. After the last, BLAS is left as it was before the first.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._open: dict[object, int] = {}
        self._first: Any = None

    @contextmanager
    def request(self, count: int) -> Iterator[None]:
        ticket = object()
        with self._lock:
            limiter = _blas().limit(limits=count)
            self._first = self._first if self._open else limiter
            self._open[ticket] = count
        try:
            yield
        finally:
            with self._lock:
                del self._open[ticket]
                if self._open:
                    _blas().limit(limits=next(reversed(self._open.values())))
                else:
                    self._first.restore_original_limits()


_blas_limits = _BlasLimits()


def thread_count() -> int:
    """The threads that the caller may use: one inside `parallel_map`, and outside `using_threads`."""
    return 1 if getattr(_this_thread, "is_worker", False) else _allowed.get()


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let `parallel_map`, the FFTs and `threaded_blas` use this many threads."""
    before = _allowed.set(count)
    try:
        with _blas_limits.request(1), np.errstate():
            np.setbufsize(_BUFFER_SIZE)  # Leaving errstate restores it.
            yield
    finally:
        _allowed.reset(before)


@contextmanager
def threaded_blas(operations: float) -> Iterator[None]:
    """Give BLAS the caller's threads, if about this many floating-point operations are worth them."""
    if thread_count() == 1 or operations < _WORTH_THREADS:
        yield
    else:
        with _blas_limits.request(thread_count()):
            yield


def parallel_map(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """The function of each item, in order. The caller works too, which spares it a sleep and a waking."""
    items = list(items)
    threads = min(thread_count(), len(items))
    if threads < 2:
        return [function(item) for item in items]
    waiting, answers = deque(enumerate(items)), {}

    def work() -> None:
        _this_thread.is_worker = True
        try:
            while (task := _take(waiting)) is not None:
                answers[task[0]] = function(task[1])
        finally:
            waiting.clear()  # After a failure or a signal, the other threads finish only what they hold.
            _this_thread.is_worker = False

    others = [_pool(thread_count() - 1).submit(copy_context().run, work) for _ in range(threads - 1)]
    try:
        work()
    finally:
        failures = [other.exception() for other in others]
    for failure in filter(None, failures):
        raise failure
    return [answers[index] for index in range(len(items))]


def _take(waiting: deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


@cache
def _pool(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count)


@cache
def _blas() -> threadpoolctl.ThreadpoolController:
    # SciPy has a BLAS of its own, and only libraries that are already loaded can be found.
    import scipy.linalg  # noqa: F401

    return threadpoolctl.ThreadpoolController()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
