"""Show what a file holds, what reading it left out or mended, and whether the method suits it."""

from __future__ import annotations

import argparse
import json
import warnings

from subtick import tape_summary
from subtick.cli.read_options import add_read_arguments, read_options
from subtick.errors import SmallTickWarning
from subtick.reading import read


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a vendor's file, or a CSV or Parquet table")
    parser.add_argument("--json", action="store_true", help="print JSON, for scripts")
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    with warnings.catch_warnings():
        # The summary gives that verdict itself.
        warnings.simplefilter("ignore", SmallTickWarning)
        tape = read(arguments.file, **read_options(arguments))
    if arguments.json:
        print(json.dumps(tape_summary.facts(tape), indent=2))
    else:
        print(tape.summary())
