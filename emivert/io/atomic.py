"""Files that appear whole or not at all, and never at the cost of an earlier one."""

import errno
import glob
import itertools
import os
import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emivert.model.errors import InputError

ABANDONED_AFTER = 3600.0
"""Seconds after which another node's untouched temporary file is taken for a killed job's."""


@contextmanager
def replacing(path: Path, keep_earlier: bool = False) -> Iterator[Path]:
    """Yield a temporary name to write to, which becomes `path` once it is safely on the disk."""
    path = Path(os.path.realpath(path))
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it exists and is not an ordinary file")
    temporary = _temporary(path)
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        if keep_earlier and path.exists():
            _set_aside(path)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def require_writable(path: Path) -> None:
    """Make the folder and try a write in it, so that a run does not fail only at its end."""
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is {'a folder' if path.is_dir() else 'not a file'}")
    target = Path(os.path.realpath(path))
    trial = _temporary(target)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _remove_abandoned(target)
        trial.write_bytes(bytes(4096))
    except OSError as error:
        reason = os.strerror(errno.ENOTDIR) if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot write {path.name} in the folder {target.parent}: {reason}") from None
    finally:
        with suppress(OSError):
            trial.unlink()


def _temporary(path: Path) -> Path:
    return path.with_name(f".{path.name}.{platform.node()}.{os.getpid()}.tmp")


def _set_aside(path: Path) -> None:
    """Give NAME.h5 the first free name among NAME.1.h5, NAME.2.h5, ..."""
    for number in itertools.count(1):
        numbered = path.with_name(f"{path.stem}.{number}{path.suffix}")
        try:
            # Unlike a rename, a link fails if another job has just taken the name.
            os.link(path, numbered)
        except FileExistsError:
            continue
        except OSError:
            if numbered.exists():
                continue
            path.rename(numbered)
        return


def _remove_abandoned(path: Path) -> None:
    """Delete what a job left behind when it was killed while writing `path`."""
    for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.tmp"):
        node, _, process = leftover.stem.removeprefix(f".{path.name}.").rpartition(".")
        with suppress(OSError, ValueError):
            dead = node == platform.node() and not _is_alive(int(process))
            if dead or time.time() - leftover.stat().st_mtime > ABANDONED_AFTER:
                leftover.unlink()


def _is_alive(process: int) -> bool:
    return not Path("/proc/self").exists() or Path(f"/proc/{process}").exists()
