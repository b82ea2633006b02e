"""summary.csv: one row for each point of a sweep, rebuilt from the result files, with no lock."""

import csv
import json
import math
from pathlib import Path
from typing import Any

from emivert.io.atomic import replacing, stamp
from emivert.io.result_file import read_outline
from emivert.model.errors import InputError
from emivert.run.sweep.plan import SUMMARY, Sweep

METRICS = ("rre", "misfit", "rms", "mse", "mse_permittivity", "mse_conductivity", "model_error")
OUTCOMES = (
    "status",
    "method",
    "iterations",
    *METRICS,
    "seconds",
    "stop_reason",
    "file",
    "verdict",
    "contrast_error",
)
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\n")


class Summary:
    def __init__(self, sweep: Sweep) -> None:
        self.path = sweep.summary_path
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
            version = stamp(path)
            if version != self._stamps[index]:
                row = {"index": index, **point.values, "file": path.name, **_outcome(self._sweep, index)}
                is_checkpoint = row["status"] == self.rows[index].get("status") == "running"
                has_changed |= not is_checkpoint
                self._stamps[index], self.rows[index] = version, row
        return has_changed

    def _write(self) -> None:
        columns = ["index", *self._sweep.points[0].values, *OUTCOMES]
        with replacing(self.path) as temporary, temporary.open("w", encoding="utf-8", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            writer.writerow(columns)
            writer.writerows([_cell(row.get(name, "")) for name in columns] for row in self.rows)


def read_summary(folder: Path) -> tuple[dict[str, list[float | str]], dict[str, list[float]]]:
    """The swept values and the outcomes of the finished points, by column. An unknown outcome is left out."""
    path = folder / SUMMARY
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
        raise InputError(f"{folder} has no {SUMMARY}, so it is not the folder of a sweep") from None
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, AttributeError, csv.Error):
        raise InputError(
            f"{path} is not as `emivert sweep` wrote it; run the sweep again to mend it"
        ) from None
    return swept, outcomes


def _outcome(sweep: Sweep, index: int) -> dict[str, Any]:
    """What the point's file says. The figures of a file that is not this point's are never shown."""
    path = sweep.path(index)
    if not path.exists():
        return {"status": "pending"}
    try:
        outline = read_outline(path, quickly=True)
    except InputError as error:
        return {"status": "unreadable", "stop_reason": str(error)}
    try:
        if not sweep.is_current(index, outline):
            return {"status": "pending"}
    except InputError:
        return {"status": "pending", "stop_reason": f"{path.name} is of another run", "file": ""}
    known = {name: value for name, value in outline.metrics.items() if not math.isnan(value)}
    return known | {
        name: value for name, value in vars(outline).items() if name in OUTCOMES and value is not None
    }


def _cell(value: Any) -> str:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)
    # The csv module would leave a carriage return outside quotes, where it ends the row.
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if _is_formula(text) else text


def _is_formula(text: str) -> bool:
    return text.startswith(FORMULA_STARTS) and not _is_number(text)


def _values(cells: list[str]) -> list[float | str]:
    if all(map(_is_number, cells)):
        return [float(cell) for cell in cells]
    return [cell.removeprefix("'") if _is_formula(cell[1:]) else cell for cell in cells]


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False
