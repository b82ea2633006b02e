"""Print our figures beside the papers', as Markdown. Name papers to run only those."""

import logging
import sys
from importlib import import_module

PAPERS = {
    "van_den_berg": "van den Berg, Bloemenkamp and Zwamborn",
    "xiong": "Xiong, Zhao and Nie",
    "yang": "Yang and Nie",
    "lam": "Lam",
    "gaikovich": "Gaikovich, Gaikovich, Galkin and Sumin",
}

logging.disable(logging.WARNING)
for name in sys.argv[1:] or PAPERS:
    print(
        f"\n### {PAPERS[name]}\n\n| Experiment | Measure | emivert | The paper | Inverse crime |\n"
        + "|---" * 5
        + "|"
    )
    for figure in import_module(f"benchmarks.papers.{name}").figures():
        crime = "yes" if figure.inverse_crime else "no"
        print(
            f"| {figure.experiment} | {figure.measure} | {figure.ours:.3g} | {figure.theirs} | {crime} |",
            flush=True,
        )
