"""Read a command's files, once its outputs are known to be safe."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from subtick.errors import collected_warnings
from subtick.file_names import date_in_name
from subtick.output_paths import check_not_inputs, check_table_name, check_writable
from subtick.plots.canvas import check_picture
from subtick.reading import Description, describe
from subtick.times import FIRST_DATED_SECOND, NANOSECONDS

_FIRST_DATED_TIME = FIRST_DATED_SECOND * NANOSECONDS


def check_output_names(table: Path | None, picture: Path | None) -> None:
    """Refuse, before any long work, a kind of file that cannot be written."""
    if table:
        check_table_name(table)
    if picture:
        check_picture(picture)


def checked_inputs(
    paths: Sequence[Path], options: dict[str, Any], outputs: Iterable[Path | None]
) -> list[Path]:
    """The inputs in time order, a pair of files once. No output may replace either half."""
    written = [path for path in outputs if path is not None]
    for path in written:
        check_writable(path)
    with collected_warnings():  # Reading the files gives them again.
        found = {path: describe(path, **options) for path in paths}
    check_not_inputs(written, (file for each in found.values() for file in each.files))
    if len(symbols := sorted({each.symbol for each in found.values() if each.symbol})) > 1:
        raise ValueError(f"the files hold {', '.join(symbols)}; fit each instrument on its own")
    if options.get("trades") and len(found) > 1:
        raise ValueError("--trades goes with one file of quotes, not with several")
    once = {frozenset(map(Path.resolve, each.files)): path for path, each in found.items()}
    return _in_time_order({path: found[path] for path in once.values()})


def _in_time_order(files: dict[Path, Description]) -> list[Path]:
    """Times without a date do not order days: then their names do, or else the user's order."""
    undated = [path for path, each in files.items() if each.start < _FIRST_DATED_TIME]
    if not undated:
        return sorted(files, key=lambda path: (files[path].start, path))
    dates = {path: each.date for path, each in files.items()}
    for path in undated:
        if (named := date_in_name(path)) is None:
            return list(files)
        dates[path] = named
    return sorted(files, key=dates.__getitem__)
