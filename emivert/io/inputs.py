"""The files that a run was made from: their digests, and the rule that nothing is written over them."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from emivert.io.atomic import Stamp, stamp
from emivert.io.result_file.reading import looks_like_result, numbers_in
from emivert.model.errors import InputError
from emivert.model.result import InputFile

SPEC = "spec"
"""The key under which the spec itself stands among the inputs."""
_ROLES = {SPEC: "the spec file", "data.file": "the data file"}


def digest(path: Path) -> str:
    """The SHA-256 of a file, or "" if it cannot be read.

    That of a result covers its numbers alone, so that repeating the run that made it changes nothing.
    """
    try:
        return _digest(path, (*stamp(path), path.stat().st_ctime_ns)) if path.is_file() else ""
    except OSError:
        return ""


def require_not_input(output: Path, inputs: Iterable[InputFile]) -> None:
    """Raises `InputError` if `output` is one of the inputs, under whatever name or link."""
    if not output.is_file():
        return
    for each in inputs:
        path = Path(each.path)
        if path.is_file() and output.samefile(path):
            role = _ROLES.get(each.key, f"an input, named by {each.key}")
            raise InputError(f"cannot write {output}: that is {role}; choose another name")


def require_replaceable(output: Path, inputs: Iterable[InputFile]) -> None:
    """For a picture or an export: raises `InputError` if it would replace a result or one of the inputs.

    The inputs may have been moved or copied since the run, so they are also known by contents and name.
    """
    if not output.is_file():
        return
    if looks_like_result(output):
        raise InputError(
            f"cannot write {output}: that is a result, or another HDF5 file; choose another name"
        )
    for each in inputs:
        path = Path(each.path)
        is_copy = output.name == path.name and digest(output) == each.digest
        has_moved = not path.exists() and (output.name == path.name or digest(output) == each.digest)
        require_not_input(output, [each._replace(path=str(output)) if is_copy or has_moved else each])


@lru_cache(maxsize=4096)
def _digest(path: Path, version: Stamp) -> str:
    """Every point of a sweep names the same files, so each `version` of one is read once."""
    if looks_like_result(path):
        with suppress(InputError):
            hashed = hashlib.sha256()
            for values in numbers_in(path):
                hashed.update(values.tobytes())
            return hashed.hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
