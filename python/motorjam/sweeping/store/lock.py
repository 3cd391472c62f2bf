"""Keeping a second writer out of a store. The system drops a lock when its holder dies."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from motorjam.support.errors import InputError, warn

WRITER = "status/writer.lock"
"""Inside an array's folder, where Zarr overlooks it."""

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(file: Path, *, seconds: float = -1) -> Iterator[bool]:
    """Hold the lock `file` if the file system has locks, which the value tells."""
    # A marker in place of a lock would outlive a killed run, and shut out every later one.
    lock = FileLock(file, fallback_to_soft=False)
    try:
        lock.acquire(timeout=seconds)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    try:
        yield lock.is_locked
    finally:
        lock.release()


@contextmanager
def sole_writer(store: Path) -> Iterator[None]:
    try:
        with locked(store / WRITER, seconds=0.5) as held:  # `has_writer` holds it for a moment
            if not held:
                warn(
                    f"the file system of {store} has no locks (flock), so make sure yourself that "
                    "no other sweep writes to it"
                )
            yield
    except Timeout:
        raise InputError(f"another sweep is writing to {store}: wait, or stop it") from None


def has_writer(store: Path) -> bool:
    try:
        with locked(store / WRITER, seconds=0):
            return False
    except OSError as error:  # or the store is read-only to us, and we cannot tell
        return isinstance(error, Timeout)
