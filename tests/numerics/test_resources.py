import os

import pytest

from emivert.numerics import resources
from emivert.numerics.resources import Limit, core_limit, default_threads, memory_limit


@pytest.fixture(autouse=True)
def node(tmp_path, monkeypatch):
    """Sixteen CPUs, no batch system, and cgroups that the test writes."""
    for name in list(os.environ):
        if name.startswith(("SLURM_", "OMP_", "EMIVERT_MEMORY")):
            monkeypatch.delenv(name)
    monkeypatch.setattr(resources, "usable_cpus", lambda: frozenset(range(16)))
    monkeypatch.setattr(resources, "CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(resources, "CGROUP_MEMBERSHIP", tmp_path / "membership")


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def test_ranks_divide_the_cpus_that_they_share():
    assert [core_limit(ranks, ranks).amount for ranks in (1, 3, 20)] == [16, 5, 1]
    assert core_limit(sharing_cpus=1, sharing_node=4).amount == 16


def test_slurm_and_openmp_variables_bind(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert core_limit() == Limit(4, "SLURM_CPUS_PER_TASK")
    for asked, used in ("2", 2), ("64", 4), ("many", 4):
        monkeypatch.setenv("OMP_NUM_THREADS", asked)
        assert default_threads(core_limit()) == used


def test_an_ancestor_in_cgroup_2_binds(tmp_path):
    job = {"job/cpu.max": "250000 100000", "job/memory.max": "500000000"}
    task = {"job/task/cpu.max": "max 100000", "job/task/memory.max": "max"}
    write(tmp_path, {"membership": "0::/job/task\n"} | job | task)
    assert core_limit().amount == 2
    assert memory_limit(sharing_node=2) == Limit(250_000_000, "the cgroup")


def test_cgroup_1_binds_also_inside_a_container(tmp_path):
    cpu = {"cpu/cpu.cfs_quota_us": "300000", "cpu/cpu.cfs_period_us": "100000"}
    memory = {"memory/memory.limit_in_bytes": "400000000"}
    write(tmp_path, {"membership": "4:memory:/not/mounted\n1:cpu,cpuacct:/not/mounted\n"} | cpu | memory)
    assert (core_limit().amount, memory_limit().amount) == (3, 400_000_000)


def test_slurm_memory_binds_unless_it_is_unmanaged(monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    assert "Slurm" not in memory_limit().origin
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    assert memory_limit().amount == 400 * 2**20
