"""Use an installed subtick as a new user would. It needs nothing but the package."""

from __future__ import annotations

import json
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


def main(folder: str) -> None:
    assert Path(st.__file__).is_relative_to(sys.prefix), f"{st.__file__} is not installed"
    errors = {
        method: score["error"]
        for method, score in json.loads(subtick("demo", "--json", folder=folder)).items()
    }
    assert errors["filter"] < errors["window"] < errors["mid"], errors
    assert Path(folder, "subtick-demo.png").exists() == bool(find_spec("matplotlib"))

    for seed, name in enumerate(["train.csv", "test.parquet"]):
        market = ["--mu", "100", "--duration", "60", "--streams", "bid_limit,ask_limit"]
        subtick("simulate", "-o", name, "--seed", str(seed), *market, folder=folder)
    options = ["--train", "train.csv", "--horizon", "0.1", "-o", "prices.parquet"]
    subtick("estimate", "test.parquet", *options, folder=folder)
    truth = pl.read_parquet(Path(folder, "test.parquet"))["true_price"].to_numpy()
    price = pl.read_parquet(Path(folder, "prices.parquet"))["price"].to_numpy()
    error = np.sqrt(np.mean((price - truth) ** 2))
    assert error < 0.9 * errors["mid"], error
    print(f"subtick {st.__version__} works on NumPy {np.__version__} and polars {pl.__version__}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
