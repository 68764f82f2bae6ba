"""The options of `fit(method="filter")`, checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from subtick import checks
from subtick.arrays import Floats
from subtick.columns import STREAMS, stream_names
from subtick.methods.filter.unknowns import CELLS_PER_TICK, EXTENSIONS
from subtick.response import Response
from subtick.tape import Tape
from subtick.tape_lists import held_streams

_EXTENSIONS = ("clusters", *EXTENSIONS)
_LEAST, _MOST = 1e-9, 1e9
_POINTS_PER_CELL = 64


@dataclass(frozen=True)
class Options:
    """What to fit, and what is known."""

    streams: tuple[str, ...]
    symmetric: bool | None
    sigma: float | None
    mu: Mapping[str, float]
    response: Mapping[str, Floats]
    extensions: tuple[str, ...]
    max_rows: int
    threads: int | None

    def groups(self, clustered: bool) -> list[list[str]]:
        """The streams, each alone or with the mirror image that shares its `μ` and `h`."""
        # Real flow leans to one side for a day, and a fit would take the lean for lasting.
        shared = clustered if self.symmetric is None else self.symmetric
        groups: dict[object, list[str]] = {}
        for name in self.streams:
            pair = STREAMS.index(name) // 2, name in self.mu, name in self.response
            groups.setdefault(pair if shared else name, []).append(name)
        return list(groups.values())


def checked_options(
    tapes: Sequence[Tape],
    streams: Any,
    sigma: Any,
    mu: Any,
    response: Any,
    extensions: Any,
    symmetric: Any,
    max_rows: Any,
    threads: Any,
) -> Options:
    """The arguments of `FilterModel._fit`, or an error that names the one at fault."""
    held = held_streams(tapes)
    names = held if streams is None else sorted(stream_names(streams), key=STREAMS.index)
    rates = {name: _in_range("mu", rate) for name, rate in _by_stream("mu", mu, names).items()}
    shapes = {name: _cells(h) for name, h in _by_stream("response", response, names).items()}
    if missing := [name for name in names if name not in held and name not in rates]:
        raise ValueError(
            f"streams names {missing[0]}, but the tape has no such event; "
            f"it holds {', '.join(held) or 'only quotes'}"
        )
    if not isinstance(symmetric, bool | np.bool_ | None):
        raise TypeError(f"symmetric must be True, False or None, not {symmetric!r}")
    return Options(
        tuple(names),
        None if symmetric is None else bool(symmetric),
        None if sigma is None else _in_range("sigma", sigma),
        rates,
        shapes,
        checked_extensions(extensions),
        checks.whole("max_rows", max_rows, least=1000),
        checks.threads(threads),
    )


def _in_range(name: str, value: Any) -> float:
    if not _LEAST <= (number := checks.positive(name, value)) <= _MOST:
        raise ValueError(f"{name} must be from {_LEAST:g} to {_MOST:g}, not {number:g}")
    return number


def _by_stream(name: str, value: Any, streams: Sequence[str]) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        return {} if value is None else dict.fromkeys(streams, value)
    if strangers := [key for key in value if key not in streams]:
        raise ValueError(
            f"{name} has the key {strangers[0]!r}, which is not among the streams in use: "
            f"{', '.join(streams) or 'none'}"
        )
    return dict(value)


def _cells(response: Any) -> Floats:
    """The mean of `h` over each cell."""
    if not isinstance(response, Response):
        raise TypeError(
            "response must be a Response, such as Response.linear(), or a mapping from streams "
            f"to those, not {type(response).__name__}"
        )
    points = CELLS_PER_TICK * _POINTS_PER_CELL
    means: Floats = response((np.arange(points) + 0.5) / points).reshape(CELLS_PER_TICK, -1).mean(1)
    return means / means.mean()


def checked_extensions(value: Any) -> tuple[str, ...]:
    """The names that the option `extensions` asks for."""
    if isinstance(value, bool | np.bool_):
        return _EXTENSIONS if value else ()
    listed = checks.one_or_many(value)
    chosen = [checks.one_of("extensions", name, _EXTENSIONS) for name in listed]
    return tuple(name for name in _EXTENSIONS if name in chosen)
