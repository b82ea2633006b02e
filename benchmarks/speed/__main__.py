"""Print emivert's time beside each peer's, as Markdown. Name jobs to run only those.

Needs the extra `benchmark`, and a machine that is doing nothing else.
"""

import sys
from importlib import import_module

JOBS = ("release", "csi", "peer_images", "sphere", "logging", "well", "sounding", "startup", "table")

print("| Work | Against | emivert | The other | Other / emivert | Remarks |\n" + "|---" * 6 + "|")
for name in sys.argv[1:] or JOBS:
    for row in import_module(f"benchmarks.speed.{name}").comparisons():
        ours, theirs = (f"{value:.3g} {row.unit}" for value in (row.ours, row.theirs))
        print(
            f"| {row.work} | {row.peer} | {ours} | {theirs} | {row.theirs / row.ours:.3g} | {row.remark} |",
            flush=True,
        )
