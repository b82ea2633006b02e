"""The arguments and options that several commands share."""

from pathlib import Path

import click

# Whoever reads a file gives a better reason for refusing it than click could.
PATH = click.Path(path_type=Path, readable=False)

spec = click.argument("spec_path", metavar="SPEC", type=PATH)
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change one key of the spec, as in --set solver.iterations=50. The value is YAML. Repeatable.",
)
threads = click.option(
    "--threads",
    type=click.IntRange(min=1),
    metavar="N",
    help="Use at most N threads. [default: the job's cores]",
)
checkpoint_every = click.option(
    "--checkpoint-every",
    type=click.FloatRange(min=0),
    metavar="SECONDS",
    help="The time between checkpoints. [default: 2 at first, rising to 60]",
)
plot = click.option("--plot", is_flag=True, help="Also draw a PNG beside the result.")
overwrite = click.option(
    "--overwrite", is_flag=True, help="Replace an earlier result, which is otherwise kept as NAME.1.h5."
)
quiet = click.option("-q", "--quiet", is_flag=True, help="Print only warnings, errors and the summary.")
verbose = click.option(
    "-v", "--verbose", is_flag=True, help="Also tell of threads, memory, FFTs and checkpoints."
)
