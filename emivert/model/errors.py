"""The two ways in which a run goes wrong: its input is bad, or its computation fails."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mistake:
    """One fault in the input, and the dotted spec key to blame, from which its line is found."""

    key: str
    message: str


class InputError(ValueError):
    """Bad input. The message names the cause and the place."""


class ComputationError(RuntimeError):
    """A computation on valid input that did not succeed. The message gives the likely cause."""
