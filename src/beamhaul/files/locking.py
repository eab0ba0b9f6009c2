"""File locks, which the shared file systems of clusters often lack."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from beamhaul.errors import InputError, warn

# What flock answers there. 524 is the Linux kernel's own "not supported", which some of them let through.
NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, 524)

_LOCK = ".beamhaul.lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder, until the block ends or the process dies."""
    from filelock import FileLock, Timeout

    if not _has_locks(folder / _LOCK):
        # A marker file in its place would outlive a killed job, and keep the next from resuming.
        warn(f"The file system of {folder} has no locks. Make sure that only one run at a time uses this folder.")
        yield
        return
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"A run is in progress in {folder}. Wait for it to end, or choose another folder.") from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(file: Path) -> bool:
    if os.name != "posix":
        return True
    import fcntl

    with file.open("ab") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in NO_LOCKS
    return True
