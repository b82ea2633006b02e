"""The words and tables in which results are told."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from emivert.model.result import Result
    from emivert.model.survey import Survey


def closing_summary(result: "Result", path: Path, picture: Path | None) -> str:
    lines = {"status": f"{result.status}: {result.stop_reason}"}
    if result.history:
        last, row = int(result.history["iteration"][-1]), result.model_iteration
        lines["method"] = f"{result.method}, {counted(last, 'iteration')}"
        if len(ends := result.stage_ends) > 1:
            lines["method"] += f" in {len(ends)} stages, the last of {ends[-1] - ends[-2]}"
        if row != last:
            lines["method"] += f"; the model is that of iteration {row}, the best"
        for name in ("rre", "rms", "mse"):
            if name in result.history and math.isfinite(value := result.history[name][row]):
                lines[name.upper()] = format_number(value)
        if "contrast_error" in result.history and math.isfinite(off := result.history["contrast_error"][row]):
            lines["image"] = f"off by {100 * off:.3g} % of the true contrast; an empty one is off by 100 %"
        if result.predicted is not None:
            from emivert.measurement import data_fit

            own = data_fit(result.data, result.predicted)
            if own["rre"] > 1.05 * result.history["rre"][row] + 1e-4:
                fit = (
                    f"{n.upper()} {format_number(own[n])}" for n in ("rre", "rms") if math.isfinite(own[n])
                )
                lines["model"] = (
                    f"its own data fit to {', '.join(fit)}; the lines above are the method's estimate"
                )
        if result.verdict:
            lines["verdict"] = ": ".join(filter(None, [result.verdict, result.diagnosis.split(". ")[0]]))
        if result.inverse_crime:
            lines["note"] = "an inverse crime: the data come from the inversion's own grid (refine: 1)"
    elif len(result.data.survey):
        lines["data"] = describe_survey(result.data.survey)
        lines["noise"] = "added" if result.data.error.any() else "none"
    stations = ""
    if result.data.survey.stations and result.predicted is not None:
        from emivert.cli.stations import earth_line, station_rows

        lines |= earth_line(result)
        stations = f"{table(station_rows(result))}\n\n" * (len(result.data.survey.stations) > 1)
    if result.seconds:
        lines["time"] = format_seconds(result.seconds)
    lines["result"] = str(path)
    if picture is not None:
        lines["picture"] = str(picture)
    if result.status == "interrupted":
        lines["next"] = "the same command with --resume continues the run"
    return stations + labelled(lines)


def describe_survey(survey: "Survey") -> str:
    from emivert.model.units import FREQUENCY

    frequencies = survey.frequencies
    low, high = FREQUENCY.format(frequencies.min()), FREQUENCY.format(frequencies.max())
    band = low if len(frequencies) == 1 else f"{len(frequencies)} frequencies, {low} to {high}"
    sources = f" from {counted(len(survey.sources), 'source')}" if survey.sources else ""
    if len(survey.stations) > 1:
        sources = f" from {len(survey.stations)} stations"
    return f"{counted(len(survey), 'value')}{sources} at {band}"


def labelled(lines: Mapping[str, str]) -> str:
    return table([[label, text] for label, text in lines.items()])


def table(rows: Sequence[Sequence[str]]) -> str:
    """Columns aligned on the left. A control character in a title or a path cannot break a row."""
    rows = [["".join(c if c.isprintable() else " " for c in cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def format_number(value: float | None) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.4g}"


def format_seconds(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.{2 if seconds < 1 else 1}f} s"
    return f"{seconds / 60:.1f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
