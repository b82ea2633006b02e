"""The commands that take a spec: forward, invert and check."""

import logging
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from emivert.cli import options

if TYPE_CHECKING:
    from emivert.cli.invocation import Invocation
    from emivert.model.result import Result
    from emivert.run.job import Job

output = click.option("-o", "--output", type=options.PATH, metavar="FILE", help="Where the result goes.")


@click.command(short_help="Synthesise data from a target.")
@options.spec
@output
@options.overrides
@options.plot
@options.threads
@options.overwrite
@options.quiet
@options.verbose
def forward(spec_path: Path, plot: bool, quiet: bool, verbose: bool, **choices: object) -> None:
    """Synthesise data from the target of SPEC, into ./<spec stem>.forward.h5."""
    from emivert.cli.invocation import invocation

    with invocation(quiet, verbose, catch_signals=True) as current:
        job = _job(current, "forward", spec_path, **choices)  # type: ignore[arg-type]
        picture = _picture(job) if plot else None
        _close(current, job.forward(), job.path, picture)


@click.command(short_help="Invert measured or synthetic data.")
@options.spec
@output
@click.option("--resume", is_flag=True, help="Continue from the result file, if there is one. Always safe.")
@options.overrides
@options.plot
@options.threads
@options.checkpoint_every
@options.overwrite
@options.quiet
@options.verbose
def invert(spec_path: Path, resume: bool, plot: bool, quiet: bool, verbose: bool, **choices: object) -> None:
    """Invert the data of SPEC, or else data synthesised from its target, into ./<spec stem>.invert.h5.

    SIGTERM, SIGUSR1 and Ctrl-C end the run after the current iteration, with a checkpoint. Under mpiexec
    or srun, the ranks divide the sources and frequencies.
    """
    from emivert.cli.invocation import invocation
    from emivert.cli.progress import progress

    with invocation(quiet, verbose, catch_signals=True) as current:
        job = _job(current, "invert", spec_path, **choices)  # type: ignore[arg-type]
        picture = _picture(job) if plot else None
        with progress(current.is_speaker and not quiet) as watch:
            result = job.invert(resume, watch)
        _close(current, result, job.path, picture)


@click.command(short_help="Validate a spec; print its sizes and memory.")
@options.spec
@options.overrides
@click.option("--plot", is_flag=True, help="Draw the survey and any reference scan: ./<spec stem>.check.png.")
def check(spec_path: Path, overrides: tuple[str, ...], plot: bool) -> None:
    """Validate SPEC. Print what was read and calibrated, the sizes, the resolution and the memory needed."""
    from emivert.cli.invocation import invocation

    with invocation():
        from emivert.cli.inspection import inspection
        from emivert.spec import load

        picture = Path(f"{spec_path.stem}.check.png") if plot else None
        click.echo(inspection(load(spec_path, overrides), picture))


def _job(
    current: "Invocation",
    command: str,
    spec_path: Path,
    output: Path | None,
    overrides: tuple[str, ...],
    threads: int | None,
    overwrite: bool,
    checkpoint_every: float | None = None,
) -> "Job":
    from emivert.run.experiment import prepare
    from emivert.run.job import Job
    from emivert.spec import load

    allocation = current.allocate(threads, (command, spec_path, output, overrides))
    started = time.perf_counter()
    spec = load(spec_path, overrides)
    experiment = prepare(spec, "forward" if command == "forward" else "invert")
    logger = logging.getLogger(__name__)
    if logger.isEnabledFor(logging.DEBUG):
        from emivert.numerics.transforms import fft_path

        logger.debug(f"FFTs: {fft_path()}")
    path = output or spec.output.path or Path(f"{spec_path.stem}.{command}.h5")
    return Job(experiment, path, allocation, overwrite, checkpoint_every, current.interruption, started)


def _picture(job: "Job") -> Path:
    """Where --plot draws. A name that cannot be used is refused before the run."""
    from emivert.io.inputs import require_replaceable

    picture = job.path.with_suffix(".png") if job.path.suffix != ".png" else Path(f"{job.path}.png")
    job.allocation.on_first_rank(lambda: require_replaceable(picture, job.inputs))
    return picture


def _close(current: "Invocation", result: "Result", path: Path, picture: Path | None) -> None:
    from emivert.cli.invocation import EXIT_STATUS, tell
    from emivert.cli.pictures import draw_results
    from emivert.cli.summary import closing_summary

    if current.is_speaker:
        if result.status == "interrupted" or not len(result.data.survey):
            picture = None
        if picture is not None:
            draw_results([result], [path.stem], picture)
        click.echo(closing_summary(result, path, picture))
        if result.status == "failed":
            tell(result.stop_reason, "error")
    raise SystemExit(EXIT_STATUS[result.status])
