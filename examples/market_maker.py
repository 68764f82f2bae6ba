"""A market maker that quotes around the efficient price, in hftbacktest, on generated data.

    pip install hftbacktest
    python examples/market_maker.py

It shows how a signal reaches a strategy. It makes no claim of profit: the market is simulated,
its queues are made up, and there are no fees.
"""

import hftbacktest as hft
import numpy as np
from numba import njit
from numpy.typing import NDArray

import subtick as st

STREAMS = ("bid_limit", "ask_limit", "sell_market", "buy_market")
LATENCY = 1_000_000  # nanoseconds, each way between exchange and strategy
REQUOTE = 50_000_000
HALF_SPREAD, SKEW = 0.4, 0.1  # ticks; the skew is for each lot held
MOST_LOTS, QUEUE = 5, 3.0
ASSET = 0


def market(seed: int) -> st.Tape:
    """Five simulated minutes, with a tick of 1."""
    response = st.Response.linear()
    return st.simulate(response, mu=20, sigma=0.3, duration=300, seed=seed, streams=STREAMS).tape


def feed(tape: st.Tape) -> NDArray[np.void]:
    """The tape as hftbacktest's events: at each row the old quotes go, new ones come, a trade."""
    rows = np.zeros((len(tape), 5), hft.event_dtype)
    rows["exch_ts"] = tape.time[:, None]
    rows["local_ts"] = rows["exch_ts"] + LATENCY
    bought, sold = tape.event == "buy_market", tape.event == "sell_market"
    old_bid, old_ask = np.r_[tape.bid[0], tape.bid[:-1]], np.r_[tape.ask[0], tape.ask[:-1]]
    traded_at = np.where(bought, tape.ask, tape.bid)
    rows["px"] = np.column_stack([old_bid, old_ask, tape.bid, tape.ask, traded_at])
    rows["qty"] = [0, 0, QUEUE, QUEUE, 1]
    rows["ev"][:, :4] = [hft.DEPTH_EVENT | side for side in (hft.BUY_EVENT, hft.SELL_EVENT) * 2]
    rows["ev"][:, 4] = hft.TRADE_EVENT | np.where(bought, hft.BUY_EVENT, hft.SELL_EVENT)
    rows["ev"] |= hft.EXCH_EVENT | hft.LOCAL_EVENT
    moved, always = (tape.bid != old_bid) | (tape.ask != old_ask), np.ones(len(tape), bool)
    return rows[np.column_stack([moved, moved, always, always, bought | sold])]


@njit
def make_market(hbt: hft.HashMapMarketDepthBacktest_, signal: st.Signal) -> int:
    """Keep one lot on each side of the efficient price, and give the number of orders sent."""
    sent = 0
    while hbt.elapse(REQUOTE) == 0:
        hbt.clear_inactive_orders(ASSET)
        # The signal is on the exchange's clock, and the strategy hears of events later.
        price = signal.price_at(hbt.current_timestamp - LATENCY)
        if np.isnan(price):
            continue
        depth, lots = hbt.depth(ASSET), hbt.position(ASSET)
        centre = price / depth.tick_size - SKEW * lots
        bid = min(int(np.floor(centre - HALF_SPREAD)), depth.best_bid_tick)
        ask = max(int(np.ceil(centre + HALF_SPREAD)), depth.best_ask_tick)

        buying = selling = False
        orders = hbt.orders(ASSET).values()
        while orders.has_next():
            order = orders.get()
            buying, selling = buying or order.side == hft.BUY, selling or order.side == hft.SELL
            if order.cancellable and order.price_tick != (bid if order.side == hft.BUY else ask):
                hbt.cancel(ASSET, order.order_id, False)
        if not buying and lots < MOST_LOTS:
            sent += 1
            hbt.submit_buy_order(ASSET, sent, bid * depth.tick_size, 1, hft.GTX, hft.LIMIT, False)
        if not selling and lots > -MOST_LOTS:
            sent += 1
            hbt.submit_sell_order(ASSET, sent, ask * depth.tick_size, 1, hft.GTX, hft.LIMIT, False)
    return sent


def main() -> None:
    """Fit on one day, and trade the next."""
    yesterday, today = market(seed=1), market(seed=2)
    signal = st.Signal.of(st.fit(yesterday, method="filter").estimate(today))

    events = feed(today)  # hftbacktest borrows this array, so it must outlive the run.
    asset = (
        hft.BacktestAsset()
        .data(events)
        .linear_asset(1.0)
        .constant_order_latency(LATENCY, LATENCY)
        .risk_adverse_queue_model()
        .no_partial_fill_exchange()
        .tick_size(today.tick_size)
        .lot_size(1.0)
    )
    hbt = hft.HashMapMarketDepthBacktest([asset])
    sent = make_market(hbt, signal)
    fills, lots = hbt.state_values(ASSET).num_trades, hbt.position(ASSET)
    hbt.close()
    print(f"{sent} orders, {fills} fills, {lots:g} lots held at the end")


if __name__ == "__main__":
    main()
