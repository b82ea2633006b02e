"""How long the program takes to say something, against the import of NumPy and h5py."""

import subprocess
import sys
from collections.abc import Callable, Iterator

from benchmarks.papers import CONFIGS
from benchmarks.speed import Comparison, alternate

PEER = "import numpy, h5py"


def _python(*arguments: str) -> Callable[[], object]:
    return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)


def comparisons() -> Iterator[Comparison]:
    peer, usage, check = alternate(
        _python("-c", PEER),
        _python("-m", "emivert", "--help"),
        _python("-m", "emivert", "check", str(CONFIGS / "austria.yaml")),
        rounds=11,
    )
    yield Comparison("emivert --help", PEER, usage, peer)
    yield Comparison("emivert check austria.yaml", PEER, check, peer)
