"""Use an installed subtick as a new user would. It needs nothing but the package.

With SMOKE=quick it only prices a small file, for builds that are not optimised.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import polars as pl

import subtick as st


def subtick(*words: str, folder: str) -> str:
    command = [str(Path(sys.executable).with_name("subtick")), *words]
    return subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, check=True, encoding="utf-8"
    ).stdout


def check_demo(folder: str) -> None:
    scores = json.loads(subtick("demo", "--json", folder=folder))
    assert scores["filter"]["error"] < scores["window"]["error"] < scores["mid"]["error"], scores
    assert Path(folder, "subtick-demo.png").exists() == bool(find_spec("matplotlib"))


def check_estimate(folder: str, *method: str) -> None:
    for seed, name in enumerate(["train.csv", "test.parquet"]):
        market = ["--mu", "100", "--duration", "60", "--streams", "bid_limit,ask_limit"]
        subtick("simulate", "-o", name, "--seed", str(seed), *market, folder=folder)
    options = ["--train", "train.csv", *method, "-o", "prices.parquet"]
    subtick("estimate", "test.parquet", *options, folder=folder)
    truth = pl.read_parquet(Path(folder, "test.parquet"))["true_price"]
    prices = pl.read_parquet(Path(folder, "prices.parquet"))
    assert (prices["price"] - truth).std() < 0.95 * (prices["bid"] - truth).std()


if __name__ == "__main__":
    assert Path(st.__file__).is_relative_to(sys.prefix), f"{st.__file__} is not installed"
    with tempfile.TemporaryDirectory() as scratch:
        if os.environ.get("SMOKE") == "quick":
            check_estimate(scratch, "--method", "window")
        else:
            check_demo(scratch)
            check_estimate(scratch, "--horizon", "0.1")
    print(f"subtick {st.__version__} works on NumPy {np.__version__} and polars {pl.__version__}")
