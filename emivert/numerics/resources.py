"""The cores and the memory that this job may use, which on a cluster are not those of the machine.

Imports no numerical library, because BLAS counts its threads as it loads.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
CGROUP_ROOT = Path("/sys/fs/cgroup")


@dataclass(frozen=True)
class Limit:
    amount: int
    origin: str
    """Who sets it, in words that end the phrase "the limit of ..."."""


def usable_cpus() -> frozenset[int]:
    """The CPUs on which this process may be scheduled."""
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


def core_limit(sharing_cpus: int = 1, sharing_node: int = 1) -> Limit:
    """The cores of one process, when so many ranks share its CPUs, and so many its node."""
    limits = [Limit(len(usable_cpus()) // sharing_cpus, "the CPU affinity")]
    limits += [Limit(math.floor(quota / sharing_node), "the cgroup's CPU quota") for quota in _cpu_quotas()]
    if per_task := positive_variable("SLURM_CPUS_PER_TASK"):
        limits.append(Limit(int(per_task), "SLURM_CPUS_PER_TASK"))
    elif on_node := positive_variable("SLURM_CPUS_ON_NODE"):
        limits.append(Limit(int(on_node) // sharing_node, "SLURM_CPUS_ON_NODE"))
    least = min(limits, key=lambda limit: limit.amount)
    return Limit(max(1, least.amount), least.origin)


def default_threads(limit: Limit) -> int:
    """All the cores allowed, or fewer if OMP_NUM_THREADS asks for fewer."""
    return max(1, min(limit.amount, int(positive_variable("OMP_NUM_THREADS") or limit.amount)))


def memory_limit(sharing_node: int = 1) -> Limit | None:
    """The bytes of one process, when so many share its node. None if the system does not tell."""
    if stated := positive_variable("EMIVERT_MEMORY_GB"):
        return Limit(int(stated * 1e9) // sharing_node, "EMIVERT_MEMORY_GB")
    shared = [(amount, "the cgroup") for amount in _cgroup_memory()]
    with suppress(AttributeError, ValueError, OSError):
        shared.append((os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), "this machine"))
    # A cluster that does not manage memory says that each node has 1 MB.
    if (per_node := positive_variable("SLURM_MEM_PER_NODE") or 0) > 1:
        shared.append((int(per_node * 2**20), "Slurm's --mem"))
    if per_cpu := positive_variable("SLURM_MEM_PER_CPU"):
        cpus = positive_variable("SLURM_CPUS_ON_NODE") or positive_variable("SLURM_CPUS_PER_TASK") or 1
        shared.append((int(per_cpu * cpus * 2**20), "Slurm's --mem-per-cpu"))
    limits = [Limit(amount // sharing_node, origin) for amount, origin in shared]
    with suppress(ImportError):
        import resource

        if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(Limit(address_space, "ulimit -v"))
    return min(limits, key=lambda limit: limit.amount, default=None)


def positive_variable(name: str) -> float | None:
    """An environment variable's value, if that is a positive number."""
    try:
        value = float(os.environ.get(name, ""))
    except ValueError:
        return None
    return value if 0 < value < math.inf else None


def _cpu_quotas() -> Iterator[float]:
    for folder in _cgroup_folders("cpu"):
        pair = _numbers(folder, "cpu.max") or _numbers(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us")
        if len(pair) == 2 and min(pair) > 0:
            yield pair[0] / pair[1]


def _cgroup_memory() -> Iterator[int]:
    for folder in _cgroup_folders("memory"):
        yield from _numbers(folder, "memory.max") or _numbers(folder, "memory.limit_in_bytes")


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's group and its ancestors, whose limits also bind, in cgroup versions 1 and 2."""
    with suppress(OSError, ValueError):
        for line in CGROUP_MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                mount = CGROUP_ROOT / controller if controllers else CGROUP_ROOT
                inside = Path(group.lstrip("/"))
                yield from (mount / folder for folder in (inside, *inside.parents))


def _numbers(folder: Path, *names: str) -> list[int]:
    """The integers in these files; none if one is missing or says "max"."""
    try:
        return [int(word) for name in names for word in (folder / name).read_text().split()]
    except (OSError, ValueError):
        return []
