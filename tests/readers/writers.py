"""Writes a simulated market in each vendor's format. Each gives the path to read."""

import gzip
import io
import zipfile
from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn
import numpy as np
import zstandard

from readers.markets import MIDNIGHT, MILLISECOND, OPEN

LAST, SNAPSHOT = 128, 32
CENT = 10**7
TARDIS = "exchange,symbol,timestamp,local_timestamp,"
HFT_FIELDS = ["ev", "exch_ts", "local_ts", "px", "qty", "order_id", "ival", "fval"]
HFT_EVENT = np.dtype(
    {"names": HFT_FIELDS, "formats": ["u8", "i8", "i8", "f8", "f8", "u8", "i8", "f8"]}
)
HFT_EXCHANGE, HFT_LOCAL, HFT_BUY, HFT_SELL = 1 << 31, 1 << 30, 1 << 29, 1 << 28


def save(path, content, member=None):
    """Text or bytes, packed as the name says."""
    data = content.encode() if isinstance(content, str) else content
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(member or f"{path.stem}.csv", data)
    else:
        pack = {".gz": gzip.compress, ".zst": zstandard.compress}.get(path.suffix, bytes)
        path.write_bytes(pack(data))
    return path


def unpacked(path):
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return archive.read(archive.namelist()[0])
    unpack = {".gz": gzip.decompress, ".zst": zstandard.decompress}.get(path.suffix, bytes)
    return unpack(path.read_bytes())


def csv(rows, header=None):
    lines = [",".join(map(str, row)) for row in rows]
    return "\n".join([header, *lines] if header else lines) + "\n"


def tops(market):
    return [(OPEN, *market.top)] + [(step.time, *step.top) for step in market.steps]


def fills(market):
    """The time, cents and size of each fill, and whether the buyer was the aggressor."""
    trades = (step for step in market.steps if step.kind == "trade")
    return [(s.time, o.cents, size, not o.is_bid) for s in trades for o, size, *_ in s.parts]


def lean(market, folder):
    def clock(time):
        return (time - MIDNIGHT) // MILLISECOND

    quotes = []
    for time, bid, ask, bid_size, ask_size in tops(market):
        quotes.append((clock(time), 100 * bid, bid_size, 0, 0, "N", 1, 0))
        quotes.append((clock(time), 0, 0, 100 * ask, ask_size, "N", 1, 0))
    trades = [(clock(time), 100 * cents, size, "N", 1, 0) for time, cents, size, _ in fills(market)]
    save(folder / "20240308_trade.zip", csv(trades), "20240308_xyz_Trade_Tick.csv")
    return save(folder / "20240308_quote.zip", csv(quotes), "20240308_xyz_Quote_Tick.csv")


def lobster_pair(folder, messages, books):
    name = "XYZ_2024-03-08_34200000_57600000_{}_1.csv"
    save(folder / name.format("orderbook"), csv(books))
    return save(folder / name.format("message"), csv(messages))


def lobster(market, folder):
    messages, books = [(34200, 5, 0, 1, 138850, 1)], [market.top]
    for step in market.steps:
        seconds = "{}.{:09}".format(*divmod(step.time - MIDNIGHT, 10**9))
        for order, size, left, _, top in step.parts:
            kind = {"add": 1, "cancel": 2 if left else 3, "trade": 4}[step.kind]
            direction = 1 if order.is_bid else -1
            messages.append((seconds, kind, order.id, size, 100 * order.cents, direction))
            books.append(top)
    return lobster_pair(folder, messages, [(100 * a, y, 100 * b, x) for b, a, x, y in books])


def dbn_file(path, schema, records, symbols=("XYZ",)):
    days = {"start_date": date(2024, 3, 8), "end_date": date(2024, 3, 9)}
    mappings = [
        SimpleNamespace(raw_symbol=name, intervals=[SimpleNamespace(**days, symbol=str(number))])
        for number, name in enumerate(symbols, 1)
    ]
    metadata = dbn.Metadata(
        dataset="XNAS.ITCH",
        schema=dbn.Schema.from_str(schema),
        start=MIDNIGHT,
        stype_in=dbn.SType.RAW_SYMBOL,
        stype_out=dbn.SType.INSTRUMENT_ID,
        symbols=list(symbols),
        mappings=mappings,
    )
    return save(path, b"".join([metadata.encode(), *map(bytes, records)]))


def dbn_fields(time, action, side, cents, size, flags=LAST, instrument=1, publisher=2):
    return {
        "publisher_id": publisher,
        "instrument_id": instrument,
        "ts_event": time - 1000,
        "ts_recv": time,
        "price": dbn.UNDEF_PRICE if cents is None else cents * CENT,
        "size": size,
        "action": dbn.Action.from_str(action),
        "side": dbn.Side.from_str(side),
        "flags": flags,
    }


def mbo_record(order_id, *fields, **named):
    return dbn.MBOMsg(order_id=order_id, **dbn_fields(*fields, **named))


def mbo_records(market):
    records = [mbo_record(0, OPEN, "R", "N", None, 0, SNAPSHOT)]
    for order in market.opening:
        flags = SNAPSHOT | (LAST if order is market.opening[-1] else 0)
        side = "B" if order.is_bid else "A"
        records.append(mbo_record(order.id, OPEN, "A", side, order.cents, order.size, flags))
    for step in market.steps:
        side, other = "BA" if step.parts[0][0].is_bid else "AB"
        for order, size, *_ in step.parts if step.kind == "trade" else []:
            records.append(mbo_record(0, step.time, "T", other, order.cents, size, 0))
            records.append(mbo_record(order.id, step.time, "F", side, order.cents, size, 0))
        for number, (order, size, left, *_) in enumerate(step.parts, 1):
            action = "A" if step.kind == "add" else "M" if step.kind == "trade" and left else "C"
            flags, size = LAST * (number == len(step.parts)), left if action == "M" else size
            records.append(mbo_record(order.id, step.time, action, side, order.cents, size, flags))
    return records


def mbo(market, folder):
    return dbn_file(folder / "xyz.mbo.dbn.zst", "mbo", mbo_records(market))


def mbp(market, folder, depth=1):
    def record(top, *fields):
        bid, ask, bid_size, ask_size = top
        best = dbn.BidAskPair(
            bid_px=bid * CENT, ask_px=ask * CENT, bid_sz=bid_size, ask_sz=ask_size
        )
        if depth == 1:
            return dbn.MBP1Msg(depth=0, levels=best, **dbn_fields(*fields))
        return dbn.MBP10Msg(depth=0, levels=[best] + [dbn.BidAskPair()] * 9, **dbn_fields(*fields))

    records, before = [record(market.top, OPEN, "A", "N", None, 0, SNAPSHOT | LAST)], market.top
    for step in market.steps:
        side, other = "BA" if step.parts[0][0].is_bid else "AB"
        for order, size, *_ in step.parts if step.kind == "trade" else []:
            records.append(record(before, step.time, "T", other, order.cents, size, 0))
        order, size, *_ = step.parts[-1]
        action = "A" if step.kind == "add" else "C"
        records.append(record(before := step.top, step.time, action, side, order.cents, size))
    return dbn_file(folder / "xyz.dbn", f"mbp-{depth}", records)


def exported(path, pretty):
    """A DBN file as the vendor's own code writes it in CSV."""
    text = io.BytesIO()
    options = {"pretty_px": pretty, "pretty_ts": pretty, "map_symbols": True}
    transcoder = dbn.Transcoder(text, dbn.Encoding.CSV, dbn.Compression.NONE, **options)
    data = path.read_bytes()
    transcoder.write(zstandard.decompress(data) if path.suffix == ".zst" else data)
    transcoder.flush()
    return save(path.with_name("export.csv"), text.getvalue())


def _tardis(folder, kind, header, rows):
    stamped = [("venue", "XYZ", time // 1000 - 70, time // 1000, *rest) for time, *rest in rows]
    return save(folder / f"venue_{kind}_2024-03-08_XYZ.csv.gz", csv(stamped, TARDIS + header))


def _tardis_trades(market, folder):
    rows = [
        (t, "id", "buy" if buys else "sell", c / 100, size) for t, c, size, buys in fills(market)
    ]
    _tardis(folder, "trades", "id,side,price,amount", rows)


def tardis_quotes(market, folder, kind="quotes"):
    _tardis_trades(market, folder)
    rows = [(time, y, ask / 100, bid / 100, x) for time, bid, ask, x, y in tops(market)]
    return _tardis(folder, kind, "ask_amount,ask_price,bid_price,bid_amount", rows)


def levels(market):
    """The time, whether it is of the snapshot, the order and the new size of its level."""
    changes = [(s.time, False, part[0], part[3]) for s in market.steps for part in s.parts]
    return [(OPEN, True, order, order.size) for order in market.opening] + changes


def tardis_levels(market, folder):
    _tardis_trades(market, folder)
    rows = [
        (time, str(snapshot).lower(), "bid" if order.is_bid else "ask", order.cents / 100, size)
        for time, snapshot, order, size in levels(market)
    ]
    return _tardis(folder, "incremental_book_L2", "is_snapshot,side,price,amount", rows)


def binance(market, folder, headers=True, unit=MILLISECOND):
    quotes = [
        (number, bid / 100, x, ask / 100, y, time // unit, time // unit + 3)
        for number, (time, bid, ask, x, y) in enumerate(tops(market))
    ]
    trades = [
        (number, cents / 100, size, cents * size / 100, time // unit, not buys)
        for number, (time, cents, size, buys) in enumerate(fills(market))
    ]
    header = "id,price,qty,quote_qty,time,is_buyer_maker"
    save(folder / "XYZ-trades-2024-03-08.zip", csv(trades, headers and header))
    header = "update_id,best_bid_price,best_bid_qty,best_ask_price,best_ask_qty,"
    header += "transaction_time,event_time"
    return save(folder / "XYZ-bookTicker-2024-03-08.zip", csv(quotes, headers and header))


def hft_file(folder, events):
    """Events of a kind, time, side, cents, size and order, each once for either side."""
    rows = [
        (
            kind | seen | (HFT_BUY if buys else HFT_SELL),
            time - 70,
            time,
            cents / 100,
            size,
            id,
            0,
            0,
        )
        for kind, time, buys, cents, size, id in events
        for seen in (HFT_EXCHANGE, HFT_LOCAL)
    ]
    np.savez_compressed(folder / "xyz.npz", data=np.array(rows, HFT_EVENT))
    return folder / "xyz.npz"


def hftbacktest(market, folder, by_order=False):
    events = [(2, time, buys, cents, size, 0) for time, cents, size, buys in fills(market)]
    if by_order:
        events += [(10, OPEN, o.is_bid, o.cents, o.size, o.id) for o in market.opening]
        for step in market.steps:
            for order, _, left, *_ in step.parts:
                kind = 10 if step.kind == "add" else 12 if left else 11
                events.append((kind, step.time, order.is_bid, order.cents, left, order.id))
    else:
        events += [
            (4 if s else 1, t, o.is_bid, o.cents, size, 0) for t, s, o, size in levels(market)
        ]
    return hft_file(folder, sorted(events, key=lambda event: event[1]))
