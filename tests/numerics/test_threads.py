import threading
from contextvars import copy_context

import numpy as np
import pytest
import threadpoolctl

from emivert.numerics.threads import parallel_map, thread_count, threaded_blas, using_threads


def blas_threads():
    return {
        library["num_threads"] for library in threadpoolctl.threadpool_info() if library["user_api"] == "blas"
    }


def test_items_run_at_once_each_on_one_thread_and_come_back_in_order():
    together = threading.Barrier(3, timeout=30)

    def work(item):
        together.wait()
        return item, thread_count(), blas_threads()

    with using_threads(3):
        assert parallel_map(work, range(6)) == [(item, 1, {1}) for item in range(6)]
        assert thread_count() == 3


def test_blas_gets_threads_for_large_products_alone():
    with using_threads(2):
        with threaded_blas(1e3):
            assert blas_threads() == {1}
        with threaded_blas(1e12):
            assert blas_threads() == {2}
        assert blas_threads() == {1}


def test_a_failure_on_any_thread_reaches_the_caller():
    with using_threads(2), pytest.raises(ZeroDivisionError):
        parallel_map(lambda item: 1 / item, [3, 2, 1, 0, 4])


def test_numpy_is_set_alike_on_every_thread_and_left_as_it_was():
    together, before = threading.Barrier(2, timeout=30), np.getbufsize()

    def settings(item):
        together.wait()
        return np.getbufsize(), np.geterr()["divide"]

    with using_threads(2), np.errstate(divide="ignore"):
        assert parallel_map(settings, range(2)) == [(np.getbufsize(), "ignore")] * 2
    assert np.getbufsize() == before


def test_overlapping_runs_keep_their_own_counts_and_leave_blas_as_it_was():
    first, second = copy_context(), copy_context()
    one, other = using_threads(2), using_threads(3)
    with threadpoolctl.threadpool_limits(2):
        first.run(one.__enter__)
        second.run(other.__enter__)
        assert (first.run(thread_count), second.run(thread_count)) == (2, 3)
        first.run(one.__exit__, None, None, None)
        assert (second.run(thread_count), blas_threads()) == (3, {1})
        second.run(other.__exit__, None, None, None)
        assert (thread_count(), blas_threads()) == (1, {2})
