"""summary.csv: one row for each point of a sweep, rebuilt from the result files, with no lock."""

import csv
import json
import math
from pathlib import Path
from typing import Any

from emivert.io.atomic import replacing
from emivert.io.result_file import read_outline
from emivert.model.errors import InputError
from emivert.run.sweep.plan import Sweep

NAME = "summary.csv"
METRICS = ("rre", "misfit", "rms", "mse", "mse_permittivity", "mse_conductivity", "model_error")
OUTCOMES = ("status", "method", "iterations", *METRICS, "seconds", "stop_reason", "file")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Summary:
    def __init__(self, sweep: Sweep) -> None:
        self.path = sweep.folder / NAME
        self.rows: list[dict[str, Any]] = [{} for _ in sweep.points]
        self._sweep = sweep
        self._stamps: list[object] = [None for _ in sweep.points]

    def update(self) -> None:
        """Write, then look again, until nothing has changed.

        Of several tasks that finish at once, the last to rename its table looks after all the others
        have written their results, and so puts right whatever it had missed.
        """
        self._refresh()
        self._write()
        while self._refresh():
            self._write()

    def _refresh(self) -> bool:
        """Read the files that are new, and tell whether a status has changed."""
        has_changed = False
        for index, point in enumerate(self._sweep.points):
            path = self._sweep.path(index)
            stamp = _stamp(path)
            if stamp != self._stamps[index]:
                row = {"index": index, **point.values, **_outcome(path), "file": path.name}
                is_checkpoint = row["status"] == self.rows[index].get("status") == "running"
                has_changed |= not is_checkpoint
                self._stamps[index], self.rows[index] = stamp, row
        return has_changed

    def _write(self) -> None:
        columns = ["index", *self._sweep.points[0].values, *OUTCOMES]
        with replacing(self.path) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows([_cell(row.get(name, "")) for name in columns] for row in self.rows)


def read_summary(folder: Path) -> tuple[dict[str, list[float | str]], dict[str, list[float]]]:
    """The swept values and the outcomes of the finished points, by column. An unknown outcome is left out."""
    path = folder / NAME
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows = [row for row in csv.DictReader(stream) if row["status"] == "finished"]
        if not rows:
            raise InputError(f"{path}: no point of the sweep has finished")
        keys = [name for name in rows[0] if name not in ("index", *OUTCOMES)]
        swept = {key: _values([row[key] for row in rows]) for key in keys}
        outcomes = {
            name: [float(row[name] or "nan") for row in rows]
            for name in ("rre", "rms", "mse", "seconds")
            if any(row[name] for row in rows)
        }
    except FileNotFoundError:
        raise InputError(f"{folder} has no {NAME}, so it is not the folder of a sweep") from None
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, AttributeError, csv.Error):
        raise InputError(
            f"{path} is not as `emivert sweep` wrote it; run the sweep again to mend it"
        ) from None
    return swept, outcomes


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_mtime_ns, status.st_size


def _outcome(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {"status": "pending"}
    try:
        outline = read_outline(path)
    except InputError as error:
        return {"status": "unreadable", "stop_reason": str(error)}
    known = {name: value for name, value in outline.metrics.items() if not math.isnan(value)}
    return known | {
        name: value for name, value in vars(outline).items() if name in OUTCOMES and value is not None
    }


def _cell(value: Any) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    return f"'{text}" if text.startswith(FORMULA_STARTS) and not _is_number(text) else text


def _values(cells: list[str]) -> list[float | str]:
    if all(map(_is_number, cells)):
        return [float(cell) for cell in cells]
    return [cell.removeprefix("'") for cell in cells]


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
