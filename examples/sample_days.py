"""Write three generated trading days as Lean tick files, for trying subtick without data.

    python examples/sample_days.py [FOLDER]

The files go to FOLDER/xyz, by default data/xyz. Orders follow the paper's model, so every method
does better on these days than it does on a real market.
"""

from __future__ import annotations

import sys
import zipfile
from pathlib import Path

import subtick as st

DATES = ("20240102", "20240103", "20240104")
OPEN_MILLISECONDS, SECONDS = 34_200_000, 23_400
LOT, NEW_QUEUE = 100, 2000
RATES = {
    "bid_limit": 0.8,
    "ask_limit": 0.8,
    "bid_cancel": 0.6,
    "ask_cancel": 0.6,
    "sell_market": 0.2,
    "buy_market": 0.2,
}


def day(seed: int) -> dict[str, list[str]]:
    """The lines of a quote file and of a trade file."""
    h = st.Response.from_table([0.3, 1.7])
    tape = st.simulate(h, RATES, sigma=0.1, duration=SECONDS, seed=seed, streams=list(RATES)).tape
    clock = (OPEN_MILLISECONDS + tape.time // 10**6).tolist()
    # Lean prices are in hundredths of a cent, and this stock trades near $25.
    bids = (100 * (tape.bid_ticks - tape.bid_ticks[0] + 2500)).tolist()
    quotes, trades, last_bid = [], [], None
    for time, event, bid in zip(clock, tape.event, bids, strict=True):
        if bid != last_bid:
            queues, last_bid = {"bid": NEW_QUEUE, "ask": NEW_QUEUE}, bid
        else:
            side = "bid" if event.startswith(("bid", "sell")) else "ask"
            queues[side] = max(LOT, queues[side] + (LOT if event.endswith("limit") else -LOT))
            if event.endswith("market"):
                trades.append(f"{time},{bid if side == 'bid' else bid + 100},{LOT},N,1,0\n")
        quotes.append(f"{time},{bid},{queues['bid']},0,0,N,1,0\n")
        quotes.append(f"{time},0,0,{bid + 100},{queues['ask']},N,1,0\n")
    return {"quote": quotes, "trade": trades}


def write_days(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for seed, date in enumerate(DATES):
        for kind, lines in day(seed).items():
            path = folder / f"{date}_{kind}.zip"
            with zipfile.ZipFile(path, "x", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(f"{date}_xyz_{kind.title()}_Tick.csv", "".join(lines))
            print(f"Wrote {path}")


if __name__ == "__main__":
    try:
        write_days(Path(sys.argv[1] if len(sys.argv) > 1 else "data") / "xyz")
    except FileExistsError as error:
        sys.exit(f"{error.filename} exists already, and is left as it is")
