"""How far an inversion has come: a bar on a terminal, and an occasional plain line in a log."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from emivert.cli.invocation import tell
from emivert.cli.summary import format_seconds

if TYPE_CHECKING:
    from emivert.run.inversion import InversionRun

BAR_FORMAT = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}{postfix}]"
REDRAW_SECONDS = 0.1
FIRST_LINE_SECONDS, LONGEST_SILENCE = 5.0, 300.0


@contextmanager
def progress(is_shown: bool) -> Iterator[Callable[["InversionRun"], None] | None]:
    """Yield what is to be called after each iteration."""
    if not is_shown:
        yield None
    elif sys.stderr.isatty():
        bar = _Bar()
        try:
            yield bar.show
        finally:
            bar.close()
    else:
        yield _Lines().show


class _Bar:
    def __init__(self) -> None:
        self._bar: Any = None
        self._drawn = -math.inf

    def show(self, run: "InversionRun") -> None:
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(
                total=run.driver.limit,
                initial=run.driver.iteration,
                bar_format=BAR_FORMAT,
                leave=False,
                # A terminal that does not know its size says 0, on which tqdm would draw nothing.
                ncols=min(os.get_terminal_size(sys.stderr.fileno()).columns or 80, 120) - 1,
                nrows=24,
                mininterval=0,
                miniters=0,
            )
        if time.monotonic() - self._drawn > REDRAW_SECONDS:
            self._drawn = time.monotonic()
            self._bar.total = run.driver.limit
            self._bar.set_postfix_str(_metrics(run), refresh=False)
            self._bar.update(run.driver.iteration - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


class _Lines:
    """Each silence is as long as the run so far, up to five minutes."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._next = FIRST_LINE_SECONDS

    def show(self, run: "InversionRun") -> None:
        elapsed = time.monotonic() - self._start
        if elapsed >= self._next:
            self._next = elapsed + min(elapsed, LONGEST_SILENCE)
            count = f"{run.driver.iteration} of at most {run.driver.limit}"
            tell(f"iteration {count} after {format_seconds(elapsed)}: {_metrics(run)}")


def _metrics(run: "InversionRun") -> str:
    history = run.driver.history.columns
    last = {name: history[name][-1] for name in ("rre", "rms", "mse") if name in history}
    figures = (f"{name.upper()} {value:.3g}" for name, value in last.items() if math.isfinite(value))
    return ", ".join(filter(None, [run.driver.stage.name, *figures]))
