"""Mistakes that are found after validation, on the way from a spec to an experiment."""

from collections.abc import Iterator
from contextlib import contextmanager

from emivert.model.errors import InputError, Mistake


class Refused(InputError):
    """Keeps each mistake's key, from which its line is found."""

    def __init__(self, *mistakes: Mistake) -> None:
        super().__init__("; ".join(f"{mistake.key}: {mistake.message}" for mistake in mistakes))
        self.mistakes = mistakes


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Lay a reader's complaint at the key that led to it."""
    try:
        yield
    except Refused:
        raise
    except InputError as error:
        raise Refused(Mistake(key, str(error))) from None
