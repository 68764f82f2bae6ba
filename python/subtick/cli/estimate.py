"""Price every row of a file, each from the rows up to it.

The model comes from --train or --model. With neither it is fitted on the file itself, and the
result is in-sample.
"""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

from subtick.cli.fit_options import add_fit_arguments, fit_options
from subtick.cli.inputs import check_output_names, checked_inputs
from subtick.cli.read_options import add_read_arguments, read_options
from subtick.estimate import Estimate
from subtick.files import expanded
from subtick.fitting import fit
from subtick.loading import load
from subtick.model import Model
from subtick.output_paths import check_not_inputs, check_replaceable
from subtick.outputs import PRICE_COLUMNS, write_prices
from subtick.reading import read
from subtick.tape_lists import share_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=expanded, metavar="FILE", help="the tick data to price")
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--train",
        nargs="+",
        action="extend",
        type=expanded,
        metavar="FILE",
        help="earlier days to fit the model on",
    )
    source.add_argument("--model", type=expanded, metavar="JSON", help="a model from subtick fit")
    add("-o", "--out", type=expanded, metavar="OUT", help="write the prices as .csv or .parquet")
    add("--plot", type=expanded, metavar="PNG", help="draw the price between bid and ask")
    add("--json", action="store_true", help="print the summary as JSON")
    add_fit_arguments(parser)
    add_read_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    options, outputs = read_options(arguments), [arguments.out, arguments.plot]
    check_output_names(arguments.out, arguments.plot)
    model = _saved_model(arguments, outputs) if arguments.model else None
    (path,) = checked_inputs([arguments.file], options, outputs)
    # A file of trades belongs to one day.
    of_training = options | {"trades": options.get("trades") and None}
    train = checked_inputs(arguments.train or [], of_training, outputs)
    check_replaceable(arguments.out, PRICE_COLUMNS)

    tape, tapes = read(path, **options), [read(each, **of_training) for each in train]
    is_own_training = model is None and not tapes
    model = model or fit(tapes or tape, **fit_options(arguments))
    notice = None
    if is_own_training:
        notice = "fitted on this file, so the result is in-sample; give --train or --model instead"
    elif model.training.reaches_into(tape) or any(share_rows(each, tape) for each in tapes):
        notice = "the training data does not end before this file begins, so it counts as in-sample"
    estimate = model.estimate(tape, level=arguments.level)
    if notice:
        print(f"subtick: note: {notice}", file=sys.stderr)
    if arguments.out:
        write_prices(estimate, arguments.out)
    if arguments.plot:
        estimate.plot(arguments.plot)
    is_known = notice or not arguments.model or (model.training.end and tape.has_dates)
    facts = _facts(arguments, model, estimate, bool(notice) if is_known else None)
    print(json.dumps(facts) if arguments.json else _summary(model, facts))


def _saved_model(arguments: argparse.Namespace, outputs: list[Path | None]) -> Model:
    check_not_inputs(filter(None, outputs), [arguments.model])
    model = load(arguments.model)
    for name, value in fit_options(arguments).items():
        if name != "level" and value != getattr(model, name, None):
            raise ValueError(f"--{name} cannot change a saved model; leave it out, or fit again")
    return model


def _facts(
    arguments: argparse.Namespace, model: Model, estimate: Estimate, in_sample: bool | None
) -> dict[str, Any]:
    tape = estimate.tape
    offset = estimate.price / tape.tick_size - 0.5 * (tape.bid_ticks + tape.ask_ticks)
    width = (estimate.upper - estimate.lower) / tape.tick_size
    return {
        "file": str(arguments.file),
        "symbol": tape.symbol,
        "rows": len(estimate),
        "method": model.method,
        "horizon": model.horizon,
        "tick_size": tape.tick_size,
        "level": estimate.level,
        "in_sample": in_sample,
        "mean_distance_from_mid": _mean(np.abs(offset)),
        "mean_interval_width": _mean(width),
        "out": arguments.out and str(arguments.out),
        "plot": arguments.plot and str(arguments.plot),
    }


def _mean(ticks: np.typing.NDArray[np.floating[Any]]) -> float | None:
    known = ~np.isnan(ticks)
    return float(ticks.mean(where=known)) if known.any() else None


def _summary(model: Model, facts: dict[str, Any]) -> str:
    lines = [model.summary(), "", f"Priced {facts['rows']:,} rows of {facts['file']}"]
    if (distance := facts["mean_distance_from_mid"]) is not None:
        lines.append(f"Mean distance from the mid: {distance:.3f} ticks")
    if (width := facts["mean_interval_width"]) is not None:
        lines.append(f"Mean width of the {100 * facts['level']:g}% interval: {width:.3f} ticks")
    lines += [f"Wrote {path}" for path in (facts["out"], facts["plot"]) if path]
    if not facts["out"]:
        lines.append("Prices not saved: add -o prices.parquet or -o prices.csv to keep them")
    return "\n".join(lines)
