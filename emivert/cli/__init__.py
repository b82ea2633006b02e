"""Arguments, exit statuses and what a person sees.

Each command imports what it needs when it runs, so that `--help` waits for no numerical library.
"""

import click

from emivert import __version__
from emivert.cli import compute, reference, results, sweep

COMMANDS = (
    compute.forward,
    compute.invert,
    compute.check,
    results.show,
    results.plot,
    results.export,
    sweep.sweep,
    reference.example,
    reference.schema,
    reference.completion,
)


class _InOrderOfUse(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    "emivert",
    cls=_InOrderOfUse,
    commands=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 finished, 1 the computation failed, 2 bad input, 75 interrupted.",
)
@click.version_option(__version__, prog_name="emivert")
def main() -> None:
    """Electromagnetic inversion: a YAML spec in, an HDF5 result out.

    \b
    A first run:
      emivert example austria > austria.yaml
      emivert invert austria.yaml --plot
    """
