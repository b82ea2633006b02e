"""The sweep command."""

import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from emivert.cli import options

if TYPE_CHECKING:
    from emivert.cli.invocation import Invocation
    from emivert.run.allocation import Allocation
    from emivert.run.sweep.plan import Sweep


@click.command(short_help="Invert every point of a spec's sweep.")
@options.spec
@click.option("-o", "--output", type=options.PATH, metavar="DIR", help="[default: ./<spec stem>.sweep]")
@click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="Run N points at a time. [default: one a core]"
)
@click.option("--index", type=click.IntRange(min=0), metavar="K", help="Run only point K, counted from 0.")
@click.option(
    "--stride", type=click.IntRange(min=1), metavar="N", help="With --index K, also run K+N, K+2N and so on."
)
@click.option("--slurm", is_flag=True, help="Run nothing, and print a job-array script for sbatch.")
@options.overrides
@options.threads
@options.checkpoint_every
@click.option("--overwrite", is_flag=True, help="Start each point afresh, and replace its result.")
@options.quiet
@options.verbose
def sweep(
    spec_path: Path,
    output: Path | None,
    jobs: int | None,
    index: int | None,
    stride: int | None,
    slurm: bool,
    overrides: tuple[str, ...],
    threads: int | None,
    checkpoint_every: float | None,
    overwrite: bool,
    quiet: bool,
    verbose: bool,
) -> None:
    """Invert each combination of the values under `sweep` in SPEC, into DIR/000.h5, ... and DIR/summary.csv.

    Every point is validated before any runs. Running the sweep again does only what is missing.
    """
    from emivert.cli.invocation import invocation
    from emivert.model.errors import InputError

    if (jobs is not None) + (index is not None) + slurm > 1:
        raise click.UsageError("give only one of --jobs, --index and --slurm")
    if stride is not None and index is None:
        raise click.UsageError("--stride goes with --index")
    if slurm and overwrite:
        raise click.UsageError(
            "--overwrite would make a requeued task start again; give --slurm a new folder"
        )
    with invocation(quiet, verbose, catch_signals=True) as current:
        from emivert.run.sweep.plan import Sweep
        from emivert.spec import load, sweep_points

        request = spec_path, output, overrides, index, stride, overwrite
        allocation = None if slurm else current.allocate(threads, request)
        spec = load(spec_path, overrides)
        if not spec.sweep:
            raise InputError(f"{spec_path} has no `sweep`; add one, such as sweep: {{noise.seed: [0, 1, 2]}}")
        plan = Sweep(
            sweep_points(spec), output or Path(f"{spec_path.stem}.sweep"), overwrite, checkpoint_every
        )
        if index is not None and index >= len(plan.points):
            raise InputError(f"--index {index} is past the sweep's last point, {len(plan.points) - 1}")
        if allocation is None:
            click.echo(_slurm_script(plan, spec_path, overrides, threads), nl=False)
        else:
            chosen = None if index is None else range(index, len(plan.points), stride or len(plan.points))
            _run(current, plan, allocation, chosen, jobs, threads, quiet)


def _slurm_script(plan: "Sweep", spec_path: Path, overrides: Iterable[str], threads: int | None) -> str:
    from emivert.run.sweep.slurm import array_script

    plan.require_own_folder()
    memory = plan.validate(range(len(plan.points))).memory
    command = [sys.executable, "-m", "emivert", "sweep", str(spec_path.absolute())]
    command += ["-o", str(plan.folder.absolute()), *(f"--set={override}" for override in overrides)]
    if plan.checkpoint_every is not None:
        command.append(f"--checkpoint-every={plan.checkpoint_every}")
    return array_script(spec_path.stem, command, len(plan.points), threads or 1, memory)


def _run(
    current: "Invocation",
    plan: "Sweep",
    allocation: "Allocation",
    chosen: range | None,
    jobs: int | None,
    threads: int | None,
    quiet: bool,
) -> None:
    from emivert.cli.invocation import FAILED, INTERRUPTED, tell
    from emivert.cli.summary import counted, labelled
    from emivert.io.atomic import require_writable
    from emivert.model.errors import InputError
    from emivert.run.provenance import digests, inputs_of
    from emivert.run.sweep.summary import Summary
    from emivert.run.sweep.workers import run_points, share_out

    summary, ranks = Summary(plan), allocation.comm.size
    if jobs is not None and ranks > 1:
        raise InputError(f"--jobs is for one process; these {ranks} ranks share each point in turn")
    everything = range(len(plan.points))
    wanted = chosen or everything
    if ranks > 1:
        allocation.require_alike({"sweep": [digests(inputs_of(point.spec)) for point in plan.points]})
    # The tasks of an array need not all repeat what the first has validated.
    with current.interruption.at_once():
        plan.require_own_folder()
        workload = plan.validate(wanted if summary.path.exists() else everything, ranks)
    pending = [each for each in workload.unfinished if each in wanted]
    allocation.require_alike({"set of unfinished points": pending})
    if chosen is None and ranks == 1:
        each_worker = share_out(len(plan.points), workload.memory, jobs, threads)
        endings = run_points(plan, pending, each_worker, current.interruption)
    else:
        endings = _run_here(current, plan, pending, allocation, quiet)
    allocation.on_first_rank(lambda: require_writable(summary.path))
    if plan.overwrite:
        allocation.on_first_rank(lambda: plan.clear(wanted))
    allocation.on_first_rank(summary.update)
    crashed = set()
    for done, (each, has_ended_well) in enumerate(endings, 1):
        allocation.on_first_rank(summary.update)
        if not has_ended_well:
            crashed.add(each)
        elif current.is_speaker and not quiet:
            tell(f"[{done}/{len(pending)}] {plan.label(each)} {summary.rows[each]['status']}")
    statuses = allocation.on_first_rank(
        lambda: Counter("failed" if each in crashed else summary.rows[each]["status"] for each in wanted)
    )
    if current.is_speaker:
        for each in [each for each in wanted if summary.rows[each]["status"] == "failed"]:
            tell(f"{plan.label(each)} failed: {summary.rows[each]['stop_reason']}", "error")
        tally = ", ".join(f"{count} {status}" for status, count in statuses.items())
        done_before = f" ({len(wanted) - len(pending)} from before)" if len(pending) < len(wanted) else ""
        lines = {"sweep": f"{counted(len(wanted), 'point')}: {tally}{done_before}"}
        click.echo(labelled(lines | {"summary": str(summary.path)}))
    if set(statuses) - {"finished", "failed"}:
        raise SystemExit(INTERRUPTED)
    raise SystemExit(FAILED if statuses["failed"] else 0)


def _run_here(
    current: "Invocation", plan: "Sweep", pending: list[int], allocation: "Allocation", quiet: bool
) -> Iterator[tuple[int, bool]]:
    from emivert.cli.progress import progress

    for index in pending:
        with progress(current.is_speaker and not quiet) as watch:
            result = plan.run(index, allocation, current.interruption, watch)
        yield index, True
        if result.status == "interrupted":
            return
