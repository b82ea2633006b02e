import os

import pytest

from emivert.numerics import resources
from emivert.run.allocation import Allocation
from emivert.run.sweep.workers import share_out


@pytest.fixture(autouse=True)
def four_of_sixteen_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(resources, "usable_cpus", lambda: frozenset(range(16)))
    monkeypatch.setattr(resources, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(os, "environ", {"SLURM_CPUS_PER_TASK": "4", "EMIVERT_MEMORY_GB": "10"})


def test_more_threads_than_allotted_are_not_started(caplog):
    assert Allocation.of().threads == 4
    assert Allocation.of(threads=16).threads == 4
    assert "SLURM_CPUS_PER_TASK" in caplog.text


@pytest.mark.parametrize(
    ("points", "gigabytes", "jobs", "threads", "expected"),
    [
        (9, 1, None, None, (4, 1)),
        (2, 1, None, None, (2, 2)),
        (9, 1, None, 2, (2, 2)),
        (9, 1, 2, 8, (2, 2)),
        (9, 1, 16, None, (4, 1)),
        (9, 4, 4, None, (2, 2)),
    ],
)
def test_workers_times_threads_stay_within_the_allocation(points, gigabytes, jobs, threads, expected):
    allocation = share_out(points, gigabytes * 10**9, jobs, threads)
    assert (allocation.sharing_node, allocation.threads) == expected
