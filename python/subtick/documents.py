"""The JSON files that later releases must open: each says what it is, in which version."""

from __future__ import annotations

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from subtick import _core
from subtick.errors import DataError
from subtick.files import atomic_write, expanded

VERSIONS = {"model": 1, "stream": 1, "backtest": 1}
"""The format version that this release writes, for each kind of file."""

_HEAD_BYTES = 1 << 16
_OPENERS = {
    "model": "subtick.load",
    "stream": "model.stream(resume=...)",
    "backtest": "subtick.Signal.read on its folder",
}


def write(path: str | os.PathLike[str], kind: str, content: dict[str, Any]) -> None:
    """Write the document, whole or not at all, and over no file of another kind."""
    document = text(kind, content)
    _check_replaceable(expanded(path), kind)
    with atomic_write(path) as file:
        file.write(f"{document}\n".encode())


def text(kind: str, content: dict[str, Any]) -> str:
    """`content` as JSON, with its kind, version and checksum."""
    document = {
        "format": f"subtick {kind}",
        "version": VERSIONS[kind],
        "written_by": f"subtick {_core.VERSION}",
        "sha256": checksum(content),
        kind: content,
    }
    return json.dumps(document, indent=1, allow_nan=False)


def read(path: str | os.PathLike[str], kind: str) -> dict[str, Any]:
    """The content that `write` was given. A foreign, newer or damaged file is a `DataError`."""
    document = _parse(path, kind)
    if (found := document.get("format")) != f"subtick {kind}":
        for other, opener in _OPENERS.items():
            if found == f"subtick {other}":
                raise DataError(f"holds a saved {other}, not a {kind}; use {opener}", path)
        raise DataError(f"is not a saved subtick {kind}", path)
    version, content = document.get("version"), document.get(kind)
    if type(version) is not int or version < 1:
        raise damaged(path, "its format version is missing or not valid")
    check_not_newer(path, kind, version)
    if not isinstance(content, dict) or document.get("sha256") != checksum(content):
        raise damaged(path, "its content does not match its checksum")
    return content


def check_not_newer(path: str | os.PathLike[str], kind: str, version: int) -> None:
    """Refuse a format version that only a later release knows."""
    if version > VERSIONS[kind]:
        raise DataError(
            f"has format version {version}, and subtick {_core.VERSION} reads up to "
            f"{VERSIONS[kind]}; upgrade subtick to open this newer file",
            path,
        )


def damaged(path: str | os.PathLike[str], cause: object) -> DataError:
    """The error for a file of ours that cannot be trusted."""
    return DataError(f"is damaged ({cause}); restore it from a copy, or make it again", path)


def checksum(content: Any) -> str:
    """A digest of JSON values that ignores layout and the order of keys."""
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(canonical.encode()).hexdigest()


def _check_replaceable(path: Path, kind: str) -> None:
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if head.strip(b"\0") and f'"subtick {kind}"'.encode() not in head:
            raise FileExistsError(
                f"cannot write {path}: it exists and is no saved {kind}; choose another name"
            )


def _parse(path: str | os.PathLike[str], kind: str) -> dict[str, Any]:
    with expanded(path).open("rb") as file:
        # A day of market data given by mistake is refused unread.
        if not (head := file.read(64)).strip():
            raise damaged(path, "it is empty")
        if not head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
            raise DataError(f"is not a saved subtick {kind}, which is a JSON file", path)
        try:
            document: dict[str, Any] = json.loads(head + file.read())
        except (ValueError, RecursionError) as error:
            raise damaged(path, f"it is not valid JSON: {error}") from None
    return document
