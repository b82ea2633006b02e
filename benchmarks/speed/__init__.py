"""emivert beside its peers: a module for each job, whose `comparisons()` times both in the same run."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Comparison:
    work: str
    peer: str
    ours: float
    theirs: float
    unit: str = "s"
    remark: str = ""
    """The accuracy that each side reached, or whatever else makes the comparison fair."""


def alternate(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """The median seconds of each job, run in turn after one warm-up so that noise hits all alike."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, times in zip(jobs, seconds, strict=True):
            start = time.perf_counter()
            job()
            times.append(time.perf_counter() - start)
    return [statistics.median(times[1:]) for times in seconds]
