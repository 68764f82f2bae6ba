"""Take users' paths, and write files whole or not at all."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from subtick.output_paths import check_writable

_OPEN_FILES = Path("/proc/self/fd")


def expanded(path: str | os.PathLike[str]) -> Path:
    """The path with a leading `~` as the home folder, unless it exists as it is written."""
    if os.fspath(path).startswith("~") and not Path(path).exists():
        return Path(os.path.expanduser(path))  # noqa: PTH111 (pathlib raises on an unknown user)
    return Path(path)


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete. An error leaves `path` alone."""
    check_writable(given := expanded(path))
    target = Path(os.path.realpath(given))
    partial = target.with_name(f".{os.urandom(8).hex()}.partial")
    unnamed = _unnamed_file(target.parent)
    try:
        with unnamed or partial.open("xb") as file:
            _copy_mode(target, file)
            yield file
            file.flush()
            os.fsync(file.fileno())
            if unnamed:
                # A directory argument makes Python call linkat, which alone follows this link.
                os.link(_OPEN_FILES / str(file.fileno()), partial, src_dir_fd=file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def _copy_mode(target: Path, file: BinaryIO) -> None:
    if sys.platform != "win32":
        with suppress(OSError):  # A new file has no mode to keep, and some disks have none at all.
            os.fchmod(file.fileno(), target.stat().st_mode & 0o777)


def _unnamed_file(folder: Path) -> BinaryIO | None:
    """A file that vanishes even if the process is killed, where the system offers one."""
    if sys.platform == "linux" and _OPEN_FILES.is_dir():
        with suppress(OSError):
            return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666), "wb")
    return None
