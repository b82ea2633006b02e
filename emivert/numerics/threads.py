"""Threads within one process. NumPy, BLAS and the FFTs release the interpreter lock while they work."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import threadpoolctl

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_allowed = 1
_this_thread = threading.local()


def thread_count() -> int:
    """The threads that the caller may use: one inside `parallel_map`, and outside `using_threads`."""
    return 1 if getattr(_this_thread, "is_worker", False) else _allowed


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    """Let `parallel_map`, the FFTs and BLAS use this many threads."""
    global _allowed
    before, _allowed = _allowed, count
    try:
        with _blas().limit(limits=count):
            yield
    finally:
        _allowed = before


def parallel_map(function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
    """The function of each item, in order."""
    items = list(items)
    if thread_count() == 1 or len(items) < 2:
        return [function(item) for item in items]
    with _blas().limit(limits=1):
        return list(_pool(_allowed).map(function, items))


@cache
def _pool(count: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(count, initializer=setattr, initargs=(_this_thread, "is_worker", True))


@cache
def _blas() -> threadpoolctl.ThreadpoolController:
    # SciPy has a BLAS of its own, and only libraries that are already loaded can be found.
    import scipy.linalg  # noqa: F401

    return threadpoolctl.ThreadpoolController()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
