"""The options of `subtick.fit`, for every command that fits a model."""

from __future__ import annotations

import argparse
from typing import Any

from subtick.methods import METHODS

_NAMES = ("method", "horizon", "level", "inputs", "streams", "window")


def comma_separated(text: str) -> list[str]:
    """The names in a flag's value."""
    return [name.strip() for name in text.split(",")]


def add_fit_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `fit_options` collects."""
    add = parser.add_argument_group("fitting").add_argument
    add(
        "--method",
        choices=METHODS,
        metavar="NAME",
        help=f"one of {', '.join(METHODS)} (default: blend)",
    )
    add(
        "--horizon",
        type=float,
        metavar="SECONDS",
        help="forecast the mid this far ahead (default: 10 for blend, else no calibration)",
    )
    add("--level", type=float, metavar="P", help="how often the interval covers (default: 0.95)")
    add(
        "--streams",
        type=comma_separated,
        metavar="NAME,...",
        help="the order flow that window and filter use: bid_limit,ask_limit (default: all)",
    )
    add(
        "--inputs",
        type=comma_separated,
        metavar="NAME,...",
        help="what blend uses, of book,trades,flow,filter (default: all)",
    )
    add("--window", type=float, metavar="SECONDS", help="for method window (default: chosen)")


def fit_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `subtick.fit` that were given."""
    return {name: value for name in _NAMES if (value := getattr(arguments, name)) is not None}
