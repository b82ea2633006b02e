"""Files that appear whole or not at all, and never at the cost of an earlier one."""

import errno
import glob
import itertools
import os
import platform
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from emivert.model.errors import InputError

ABANDONED_AFTER = 3600.0
"""Seconds after which another node's untouched temporary file is taken for a killed job's."""

Stamp = tuple[int, ...]


def stamp(path: Path) -> Stamp:
    """What changes whenever a file is written or replaced; empty if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_mtime_ns, status.st_size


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
        if keep_earlier:
            while not _take_free_name(temporary, path):
                _set_aside(path)
        else:
            temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Be the only run that writes `path`, or raise `InputError`. The claim ends with the process.

    Where the system has no locks, as on Windows and some network file systems, nothing is claimed.
    """
    target = Path(os.path.realpath(path))
    marker = target.with_name(f".{target.name}.lock")
    try:
        descriptor = _lock(marker)
    except BlockingIOError:
        raise InputError(
            f"cannot write {path}: another run is writing it now; wait for that one, or choose another name"
        ) from None
    try:
        yield
    finally:
        if descriptor is not None:
            with suppress(OSError):
                marker.unlink()
            os.close(descriptor)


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
    return path.with_name(f".{path.name}.{platform.node()}.{threading.get_native_id()}.tmp")


def _lock(marker: Path) -> int | None:
    """The descriptor that holds the lock, or None if none can be had. Raises `BlockingIOError` if taken."""
    if sys.platform == "win32":
        return None
    import fcntl

    while True:
        try:
            descriptor = os.open(marker, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:
            return None
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            os.close(descriptor)
            if isinstance(error, BlockingIOError):
                raise
            marker.unlink(missing_ok=True)
            return None
        # The last holder deletes the marker, perhaps just after it was opened here.
        if stamp(marker)[:1] == (os.fstat(descriptor).st_ino,):
            return descriptor
        os.close(descriptor)


def _take_free_name(temporary: Path, path: Path) -> bool:
    """Give the file this name, unless it is taken."""
    try:
        os.link(temporary, path)  # Unlike a rename, a link fails if another job has just taken the name.
    except FileExistsError:
        return False
    except OSError:  # This file system has no links.
        if path.exists():
            return False
        temporary.rename(path)
    return True


def _set_aside(path: Path) -> None:
    """Rename NAME.h5 to the first free name among NAME.1.h5, NAME.2.h5, ..."""
    for number in itertools.count(1):
        numbered = path.with_name(f"{path.stem}.{number}{path.suffix}")
        try:
            numbered.touch(exist_ok=False)
        except FileExistsError:
            continue
        try:
            path.replace(numbered)
        except FileNotFoundError:  # Another job has just set it aside.
            numbered.unlink()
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
