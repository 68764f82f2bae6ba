"""The `subtick` command. Each subcommand is a module with `add_arguments` and `run`."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from subtick import _core

COMMANDS = {
    "demo": "simulate a market, estimate its price and compare with the truth",
    "inspect": "show what a file holds and whether the method suits it",
    "estimate": "price every row of a file",
    "fit": "fit a model and save it",
    "evaluate": "score the methods out of sample",
    "backtest": "price many days, each with a model of earlier days",
    "simulate": "write a simulated market to a file",
    "paper": "draw the figures of the paper's experiment",
}
_USER_ERROR, _INTERRUPTED, _CLOSED_PIPE = 2, 130, 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_USER_ERROR, f"subtick: error: {message} (see {self.prog} --help)\n")


def _parser(words: Sequence[str]) -> _Parser:
    parser = _Parser(
        prog="subtick",
        description="Estimate the price between bid and ask from the order flow.",
    )
    parser.add_argument("--version", action="version", version=f"subtick {_core.VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        # A flag added later must not break a script that abbreviated another.
        command = commands.add_parser(name, help=purpose, allow_abbrev=False)
        if words and words[0] == name:
            module = import_module(f"{__name__}.{name}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _report(kind: str, message: object) -> None:
    print(f"subtick: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and give its exit status."""
    words = sys.argv[1:] if argv is None else list(argv)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _report("warning", message)
        try:
            arguments = _parser(words).parse_args(words)
            return int(arguments.run(arguments) or 0)
        except BrokenPipeError:
            # Python flushes standard output again at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _CLOSED_PIPE
        except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
            _report("error", error)
            return _USER_ERROR
        except KeyboardInterrupt:
            return _INTERRUPTED
