"""Fit a model on one or more days of an instrument, and save it for `estimate --model`."""

from __future__ import annotations

import argparse

from subtick import documents
from subtick.cli.fit_options import add_fit_arguments, fit_options
from subtick.cli.inputs import checked_inputs
from subtick.cli.read_options import add_read_arguments, read_options
from subtick.files import expanded
from subtick.fitting import fit
from subtick.reading import read


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=expanded, metavar="FILE", help="the tick data to fit on")
    add("-o", "--out", type=expanded, metavar="JSON", help="save the model as .json")
    add("--json", action="store_true", help="print the model as -o saves it, not its summary")
    add_fit_arguments(parser)
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    options, out = read_options(arguments), arguments.out
    paths = checked_inputs(arguments.files, options, [out])
    # A glob after -o makes the first day the output, and so no input.
    if out and out.suffix.lower() != ".json":
        raise ValueError(f"cannot write {out}: a model's name must end in .json")
    model = fit([read(path, **options) for path in paths], **fit_options(arguments))
    if out:
        model.save(out)
    if arguments.json:
        print(documents.text("model", model._to_dict()))
    else:
        print(model.summary())
        print(f"Wrote {out}" if out else "Not saved: add -o model.json to keep it")
