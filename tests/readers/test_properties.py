"""Random event sequences and damaged bytes: no panic, no look-ahead, and a naive book agrees."""

import dataclasses
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some

import subtick as st
from readers import writers
from readers.markets import OPEN
from readers.test_one_market import FORMATS
from readers.test_vendors import lean
from reference import readers as naive
from subtick._core import market as core
from subtick.columns import Columns

pytestmark = pytest.mark.filterwarnings("ignore::subtick.SubtickWarning")

QUOTES = ["bid_ticks", "ask_ticks", "bid_size", "ask_size"]


@some.composite
def quoted(draw):
    """A side, a price near zero that is mostly on its own side of the book, and a size."""
    side, depth = draw(some.sampled_from("BA")), draw(some.integers(-1, 4))
    return side, -depth if side == "B" else 1 + depth, draw(some.integers(0, 4))


def assert_follows(read, tops):
    """At each time with a usable book, the last row so far shows that book."""
    usable = {n: top for n, top in enumerate(tops) if top and top[0] <= top[1]}
    if not usable:
        with pytest.raises(st.DataError, match="gives a row that can be kept"):
            read()
        return
    tape = read()
    assert set((tape.time - OPEN) // 1000) <= usable.keys()
    for number, top in usable.items():
        row = tape.time.searchsorted(OPEN + 1000 * number, "right") - 1
        assert row >= 0
        assert tuple(getattr(tape, name)[row] for name in QUOTES) == top


@given(
    some.lists(
        some.tuples(some.sampled_from("AAAAAACCMMTFR"), some.integers(0, 9), quoted()),
        min_size=10,
        max_size=80,
    )
)
def test_the_book_of_orders_equals_a_naive_one(tmp_path, drawn):
    messages = [(action, id, *quote) for action, id, quote in drawn]
    records = [
        writers.mbo_record(id, OPEN + 1000 * number, action, *rest)
        for number, (action, id, *rest) in enumerate(messages)
    ]
    path = writers.dbn_file(tmp_path / "a.dbn", "mbo", records)
    assert_follows(lambda: st.read(path, tick_size=0.01), naive.by_order(messages))


@given(some.lists(quoted(), min_size=10, max_size=80))
def test_the_book_of_levels_equals_a_naive_one(tmp_path, changes):
    events = [
        (1, OPEN + 1000 * n, side == "B", *rest, 0) for n, (side, *rest) in enumerate(changes)
    ]
    path = writers.hft_file(tmp_path, events)
    assert_follows(lambda: st.read(path, tick_size=0.01), naive.by_level(changes))


@given(some.integers(0, 2**32), some.integers(0, 400))
def test_no_row_depends_on_a_later_quote_or_trade(tmp_path, seed, now):
    rng = np.random.default_rng(seed)

    def quote(cents):
        return cents + rng.integers(2), 100 * rng.integers(1, 4), rng.choice(list("NNNQ"))

    quotes = [(0, (1388, 100, "N"), (1389, 100, "N"))]
    quotes += [(time, quote(1388), quote(1389)) for time in sorted(5 * rng.integers(80, size=60))]
    trades = [(time, *quote(1388), 1, 0) for time in sorted(5 * rng.integers(80, size=40))]
    whole = lean(tmp_path, quotes, trades)
    so_far = lean(tmp_path, *([row for row in rows if row[0] <= now] for rows in (quotes, trades)))
    known = whole.time.searchsorted(OPEN + now * 10**6, "right")
    assert so_far.to_polars().equals(whole[:known].to_polars())


@given(
    some.sampled_from(["events", "quotes", "lean", "levels", "lobster", "mbp", "mbo"]),
    some.integers(0, 2**32),
)
def test_any_records_give_a_valid_tape(feed, seed):
    rng = np.random.default_rng(seed)
    numbers = [np.nan, -0.0, -1, 1e-300, 1e9, *range(5)]
    batch = {name: rng.choice(numbers, 500) for name in ["price", "size", *Columns._fields[3:]]}
    batch["time"] = np.sort(rng.choice([-(2**63), 2**63 - 1, *range(99)], 500))
    batch["action"] = rng.choice(np.frombuffer(b"AAACDMRTLSQXNHO\0\3", np.uint8), 500)
    batch["side"] = rng.choice(np.frombuffer(b"BAN?", np.uint8), 500)
    batch["flags"], batch["id"] = (
        rng.integers(256, size=500, dtype="u1"),
        rng.integers(9, size=500, dtype="u8"),
    )
    replay = core.Replay(feed)
    rows = replay.play(batch, {name: column[::9].copy() for name, column in batch.items()})
    replay.finish()
    arrays, *_ = replay.columns(1.0)
    if rows:
        assert len(st.Tape(Columns._make(map(arrays.get, Columns._fields)), 1.0)) >= rows


INTEGERS = some.integers(0, 19).flatmap(lambda n: some.integers(-(10**n), 10**n))
INTEGERS = INTEGERS.filter(lambda n: abs(n) < 2**63)
DECIMALS = some.builds("{}.{:03}".format, INTEGERS, INTEGERS.map(abs))
FLOATS = some.floats(allow_nan=False) | INTEGERS | DECIMALS
WORDS = some.text("NQé .-", max_size=2)


@given(some.lists(some.tuples(INTEGERS, FLOATS, WORDS), min_size=1), some.booleans())
def test_plain_text_is_parsed_as_python_parses_it(simd_level, rows, crlf):
    rows *= 1 + 200 * (len(rows) % 4 == 0)
    text = writers.csv(rows).replace("\n", "\r\n" if crlf else "\n").encode()
    (integers, floats, (words, codes)), _ = core.parse_plain(
        text, ord(","), 3, list(enumerate("ifw"))
    )
    found = zip(integers.tolist(), floats.tolist(), (words[code] for code in codes), strict=True)
    assert list(found) == [(integer, float(number), word) for integer, number, word in rows]


SHORT = some.integers(0, 10**8 - 1)


@given(some.tuples(SHORT, SHORT), some.tuples(INTEGERS, FLOATS, WORDS), some.booleans())
def test_one_odd_row_among_short_cells_is_parsed_rightly(simd_level, short, odd, crlf):
    usual = [(short[0], str(short[1]), "N"), (0, "7", "Q")] * 4000
    rows = [*usual, odd, *usual[:9]]
    text = "".join(f"{word},{a},{b}" + "\r" * crlf + "\n" for a, b, word in rows).encode()
    ((words, codes), integers, floats), _ = core.parse_plain(
        text, ord(","), 3, list(enumerate("wif"))
    )
    found = zip(integers.tolist(), floats.tolist(), (words[code] for code in codes), strict=True)
    assert list(found) == [(integer, float(number), word) for integer, number, word in rows]


@pytest.mark.parametrize(
    "line",
    [
        "",
        "1,2\r",
        "1",
        "1,2,3\n4",
        '1,"2"',
        ",2",
        "-,2",
        " 1,2",
        "1.0,2",
        "1:,2",
        "/1,2",
        f"{2**63},2",
    ],
)
def test_other_text_is_left_to_the_general_parser(line):
    for after in (0, 9):
        text = f"1,2\n{line}\n" + "1,2\n" * after
        assert core.parse_plain(text.encode(), ord(","), 2, [(0, "i")]) is None


EDITS = some.lists(
    some.tuples(
        some.floats(0, 1),
        some.integers(0, 9),
        some.binary(max_size=4)
        | some.sampled_from([b"\n", b",", b'"', b"-", b".", b"e9", b"9" * 20, b"\xff" * 8, b"nan"]),
        some.booleans(),
    ),
    min_size=1,
    max_size=4,
)


def damage(data, edits):
    for place, removed, inserted, in_place in edits:
        at = int(place * len(data))
        data = data[:at] + inserted + data[at + (len(inserted) if in_place else removed) :]
    return data


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_damaged_bytes_give_a_valid_tape_or_a_data_error(write, market, tmp_path):
    short = {"steps": market.steps[:25], "expected": market.expected[:25]}
    path = write(dataclasses.replace(market, **short), tmp_path)
    files = sorted(file for file in tmp_path.iterdir() if file.suffix)
    # Damage to a packed file is mostly caught by its checksum, so its content is damaged too.
    versions = [
        (file, file.read_bytes(), form) for file in files for form in (writers.unpacked(file), None)
    ]

    @settings(max_examples=settings().max_examples // 2)
    @given(some.sampled_from(versions), EDITS)
    def check(version, edits):
        file, original, content = version
        file.write_bytes(damage(content or original, edits))
        try:
            with suppress(st.DataError):
                tape = st.read(path)
                assert len(st.Tape(tape.columns, tape.tick_size, tape.periods)) > 0
                assert tape.summary()
        finally:
            file.write_bytes(original)

    check()
