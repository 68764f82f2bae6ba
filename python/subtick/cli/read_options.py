"""The options of `subtick.read`, for every command that reads files."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import Any

from subtick.readers.options import DATE_ORDERS, FORMATS, UNITS, Options


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `read_options` collects."""
    group = parser.add_argument_group("reading (most files need none of these)")
    add = group.add_argument
    add("--format", choices=FORMATS, metavar="NAME", help=f"one of {', '.join(FORMATS)}")
    add("--tick-size", type=_tick, metavar="TICK", help="the step of the quotes: 0.25 or 1/256")
    add(
        "--session", metavar="HOURS", help="the hours to keep, in exchange time: 09:30-16:00 or all"
    )
    add("--symbol", help="the instrument to take from a file that holds several")
    trades = group.add_mutually_exclusive_group()
    trades.add_argument("--trades", metavar="FILE", help="the trades that go with the quotes")
    trades.add_argument(
        "--no-trades",
        dest="trades",
        action="store_false",
        default=None,
        help="ignore the vendor's file of trades beside the quotes",
    )
    add(
        "--columns",
        type=_columns,
        metavar="ROLE=NAME,...",
        help="a table's own names for its columns: time=stamp,bid=best_buy",
    )
    add("--time-unit", choices=UNITS, help="the unit of times that are numbers")
    add("--timezone", metavar="ZONE", help="the exchange's zone, such as America/New_York")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--date-order", choices=DATE_ORDERS, help="whether 03/04/2024 has the day or month first")


def read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `subtick.read` that were given, as plain JSON values."""
    given = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    return {name: value for name, value in given.items() if value is not None}


def _tick(text: str) -> float:
    numerator, slash, denominator = text.partition("/")
    try:
        return float(numerator) / float(denominator if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(f"{text!r} is no number such as 0.25 or 1/256") from None


def _columns(text: str) -> dict[str, str]:
    pairs = [pair.partition("=") for pair in text.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is no list such as time=stamp,bid=best_buy")
    return {role.strip(): name.strip() for role, _, name in pairs}
