"""A log as a user would bring it: SimPEG's answer for induction_smooth.yaml, with noise, in a CSV file."""

from pathlib import Path

import numpy as np
import yaml

ROOT = Path(__file__).parents[1]


def simpeg_log(folder, seed):
    """Write the data with 1 % noise on each datum, and return a spec with no solver settings."""
    table = np.loadtxt(ROOT / "tests/reference/induction_smooth.csv", delimiter=",", skiprows=3)
    error = 0.01 * np.hypot(table[:, 2], table[:, 3])
    noisy = table[:, 2:] + error[:, None] * np.random.default_rng(seed).standard_normal((320, 2)) / np.sqrt(2)
    rows = np.column_stack(
        [np.full(320, 2e4), np.arange(320) // 8, np.full(320, 0.05), table[:, 1], noisy, error]
    )
    path = Path(folder) / "log.csv"
    np.savetxt(path, rows, "%.10g", ",", header="frequency,source,rho,z,re,im,error", comments="")
    spec = yaml.safe_load((ROOT / "configs/induction_smooth.yaml").read_text())
    return {
        "geometry": spec["geometry"],
        "illumination": spec["illumination"],
        "target": {"shapes": spec["target"]["shapes"]},
        "data": {"file": str(path)},
    }
