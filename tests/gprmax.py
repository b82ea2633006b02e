"""What gprMax 4.0.1 wrote of a buried pipe and of the bare ground, and other layouts made from it."""

import shutil
from pathlib import Path

import h5py

FOLDER = Path(__file__).parent / "reference/gprmax"
GROUND, B_SCAN = FOLDER / "ground.h5", FOLDER / "pipe_merged.h5"
PIPE = {
    "geometry": {
        "kind": "tm2d",
        "x": [0.32, 0.6],
        "y": [0.16, 0.32],
        "cells": [21, 12],
        "background": {"layers": [{"y": [float("-inf"), 0.36], "permittivity": 5, "conductivity": 0.01}]},
    },
    "frequencies": [3e8, 6e8],
    "target": {"shapes": [{"shape": "disc", "center": [0.46, 0.24], "radius": 0.04, "permittivity": 3}]},
    "data": {"file": "pipe*.h5", "reference": str(GROUND)},
}
POSITIONS = [
    "illumination={kind: line_source, at: {line: {from: [14 cm, 38 cm], to: [70 cm, 38 cm], count: 15}}}",
    "receivers={offsets: 4 cm}",
]


def edited(source, name):
    """A copy, open for writing."""
    return h5py.File(shutil.copyfile(source, name), "r+")


def write_shots(version=4, stem="pipe", count=15):
    """The B-scan as it was before merging. Version 3 has no currents, and leaves its traces unlabelled."""
    with h5py.File(B_SCAN) as merged:
        for shot in range(count):
            with edited(GROUND, f"{stem}{shot + 1}.h5") as file:
                if stem == "pipe":
                    file["rxs/rx1/Ez"][:] = merged["rxs/rx1/Ez"][:, shot]
                for antenna in "srcs/src1", "rxs/rx1":
                    file[antenna].attrs["Position"] = merged["trace_metadata"][antenna]["Position"][shot]
                if version == 3:
                    del file["srcs/src1/excitation"], file["srcs/src1"].attrs["Polarisation"]
                    file["rxs/rx1/Ez"].attrs.clear()


def write_old_b_scan(name="pipe_merged.h5"):
    """As version 3 merges: the traces, and nothing of the model or the antennas."""
    with h5py.File(B_SCAN) as merged, h5py.File(name, "w") as file:
        file.attrs.update({key: merged.attrs[key] for key in ("Title", "Iterations", "dt", "nrx")})
        file["rxs/rx1/Ez"] = merged["rxs/rx1/Ez"][()]
