"""What the closing summary says of a sounding's station, or of each on a line."""

import math
from typing import TYPE_CHECKING

from emivert.model.sounding import StationReport, signs_of_no_layers, station_reports

if TYPE_CHECKING:
    from emivert.model.result import Result

MOST_ROWS = 40


def earth_line(result: "Result") -> dict[str, str]:
    """Whether the tensors are those of layers. Nothing if the files held none."""
    reports = station_reports(result.data)
    if signs := signs_of_no_layers(reports):
        return {"earth": f"not layered: {signs}"}
    split, skew = (
        max((v for r in reports if math.isfinite(v := getattr(r.dimensionality, name))), default=None)
        for name in ("split", "skew")
    )
    if split is None:
        return {}
    figures = f"split of the modes {split:.2f}" + ("" if skew is None else f", skew {skew:.1f}°")
    return {"earth": f"consistent with layers ({'at most: ' * (len(reports) > 1)}{figures})"}


def station_rows(result: "Result") -> list[list[str]]:
    """A table with its header. Of a long line it has the stations that fit worst, and a last row says so."""
    reports = station_reports(result.data, result.predicted, result.gain)
    ranking = sorted(range(len(reports)), key=lambda n: -reports[n].rms if reports[n].rms > 0 else 0)
    cells = [_cells(reports[n]) for n in sorted(ranking[:MOST_ROWS])]
    columns = [name for name in cells[0] if any(row[name] not in ("-", "") for row in cells)]
    rows = [columns, *([row[name] for name in columns] for row in cells)]
    if len(reports) > MOST_ROWS:
        rows.append([f"({len(reports) - MOST_ROWS} fit better)", *[""] * (len(columns) - 1)])
    return rows


def _cells(report: StationReport) -> dict[str, str]:
    def figure(value: float, form: str) -> str:
        return form.format(value) if math.isfinite(value) else "-"

    signs = report.dimensionality
    return {
        "station": report.station.name,
        "distance": figure(report.station.distance / 1000, "{:.2f} km"),
        "RMS": figure(report.rms, "{:.2f}"),
        "shift": figure(report.shift, "×{:.2f}"),
        "split": figure(signs.split, "{:.2f}"),
        "skew": figure(signs.skew, "{:.1f}°"),
        "": "not layered" if signs.signs() else "",
    }
