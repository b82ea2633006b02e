"""The commands that take result files: show, plot and export."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from emivert.cli import options

if TYPE_CHECKING:
    from emivert.io.result_file import Outline, Result

result_paths = click.argument("paths", metavar="RESULT...", nargs=-1, required=True, type=options.PATH)


@click.command(short_help="Tabulate results: status, method, errors and time.")
@result_paths
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list, with an object for each file.")
def show(paths: tuple[Path, ...], as_json: bool) -> None:
    """Give the status, method, final RRE, MSE and RMS, time and verdict of each RESULT, one row a file.

    A folder stands for the results in it.
    """
    import json

    from emivert.cli.invocation import BAD_INPUT, invocation, tell
    from emivert.model.errors import InputError

    with invocation():
        from emivert.io.result_file import read_outline

        files = [file for path in paths for file in (path.is_dir() and sorted(path.glob("*.h5"))) or [path]]
        outlines = []
        for file in files:
            try:
                outlines.append((file, read_outline(file)))
            except InputError as error:
                tell(str(error), "error")
        if as_json:
            click.echo(json.dumps([_record(*each) for each in outlines], indent=2, allow_nan=False))
        elif outlines:
            click.echo(_table(outlines))
        if len(outlines) < len(files):
            raise SystemExit(BAD_INPUT)


@click.command(short_help="Draw a result, compare several, or draw a sweep.")
@result_paths
@click.option("-o", "--output", type=options.PATH, metavar="FILE", help="The picture: .png, .pdf or .svg.")
def plot(paths: tuple[Path, ...], output: Path | None) -> None:
    """Draw one RESULT beside its file, or compare several in ./comparison.png.

    Given the folder of a sweep, draw its outcomes against the swept keys, in summary.png there.
    """
    from emivert.cli.invocation import invocation
    from emivert.model.errors import InputError

    with invocation():
        from emivert.cli.pictures import draw_results, draw_sweep, require_picture_format
        from emivert.io.result_file import read_result

        if output is not None:
            require_picture_format(output)
        if len(paths) == 1 and paths[0].is_dir():
            from emivert.run.sweep.summary import read_summary

            swept, outcomes = read_summary(paths[0])
            _require_free(output := output or paths[0] / "summary.png", [])
            draw_sweep(swept, outcomes, output)
        else:
            results = [read_result(path) for path in paths]
            for path, result in zip(paths, results, strict=True):
                if not len(result.data.survey):
                    raise InputError(f"{path} holds nothing to draw: {result.stop_reason}")
            output = output or (paths[0].with_suffix(".png") if len(paths) == 1 else Path("comparison.png"))
            _require_free(output, results)
            draw_results(results, _labels(paths), output)
        click.echo(output)


@click.command(short_help="Write the model or the data as CSV or LAS, or the model as .vtr.")
@click.argument("path", metavar="RESULT", type=options.PATH)
@click.option(
    "-o", "--output", type=options.PATH, required=True, metavar="FILE", help="FILE.csv, FILE.vtr or FILE.las."
)
@click.option("--data", is_flag=True, help="Write the data, in a form that a spec can name, such as .s16p.")
def export(path: Path, output: Path, data: bool) -> None:
    """Write the model of RESULT as a CSV table, as .vtr for ParaView or, from a well, as .las.

    The model of a forward run is its target.
    """
    from emivert.cli.invocation import invocation
    from emivert.model.errors import InputError

    with invocation():
        from emivert.io.atomic import replacing
        from emivert.io.data_csv import write_data_csv
        from emivert.io.export import cell_values, write_model_csv, write_model_vtr
        from emivert.io.logs.writing import write_las
        from emivert.io.result_file import read_result
        from emivert.io.touchstone.writing import write_sweep
        from emivert.physics.registry import geometry

        suffix = output.suffix.lower()
        is_sweep = data and bool(re.fullmatch(r"\.s[0-9]+p", suffix))
        if not is_sweep and suffix not in ((".csv", ".las") if data else (".csv", ".vtr", ".las")):
            rule = "the data are written as .csv or .sNp" if data else "a model is written as .csv or .vtr"
            raise InputError(f"cannot write {output}: {rule}, or from a well as .las")
        result = read_result(path, fields=False)
        model, target = (
            (result.target, None) if result.command == "forward" else (result.model, result.target)
        )
        if not (len(result.data.survey) if data else model):
            raise InputError(f"{path} holds no {'data' if data else 'model'}: {result.stop_reason}")
        _require_free(output, [result])
        with replacing(output) as temporary:
            if suffix == ".las":
                write_las(temporary, result, None if data else model)
            elif is_sweep:
                write_sweep(temporary, result, ports=int(suffix[2:-1]))
            elif data:
                components = geometry(result.geometry).components
                write_data_csv(temporary, result.data, result.grid.axes, components, result.predicted)
            elif model is not None:
                values = cell_values(geometry(result.geometry), result.grid, model, target)
                (write_model_csv if suffix == ".csv" else write_model_vtr)(temporary, result.grid, values)
        click.echo(output)


def _require_free(output: Path, results: list["Result"]) -> None:
    """Refuse a name that cannot be written, or that belongs to a result or to these results' inputs."""
    from emivert.io.atomic import require_writable
    from emivert.io.inputs import require_replaceable

    if output.exists():
        from emivert.run.provenance import recorded_inputs

        require_replaceable(output, [each for result in results for each in recorded_inputs(result)])
    require_writable(output)


def _labels(paths: tuple[Path, ...]) -> list[str]:
    """The shortest kind of name that tells the files apart."""
    stems = [path.stem for path in paths]
    for labels in [stem.removesuffix(".invert") for stem in stems], stems:
        if len(set(labels)) == len(labels):
            return labels
    return [str(path) for path in paths]


def _record(path: Path, outline: "Outline") -> dict[str, Any]:
    """JSON has no NaN, so an unknown figure is null."""
    import math

    figures = dict.fromkeys(("rre", "mse", "rms", "misfit"), math.nan) | outline.metrics
    record = {"file": str(path)} | vars(outline)
    del record["metrics"], record["inputs"]
    return record | {
        name: value if math.isfinite(value) else None
        for name, value in figures.items()
        if name not in ("iteration", "seconds")
    }


def _table(outlines: list[tuple[Path, "Outline"]]) -> str:
    from emivert.cli.summary import format_number, format_seconds, table

    rows = [
        ["file", "status", "geometry", "method", "iterations", "RRE", "MSE", "RMS", "time", "verdict", ""]
    ]
    rows += [
        [
            str(path),
            outline.status,
            outline.geometry,
            outline.method or outline.command,
            "-" if outline.iterations is None else str(outline.iterations),
            *(format_number(outline.metrics.get(name)) for name in ("rre", "mse", "rms")),
            format_seconds(outline.seconds),
            outline.verdict or "-",
            "inverse crime" if outline.inverse_crime and outline.metrics else "",
        ]
        for path, outline in outlines
    ]
    return table(rows)
