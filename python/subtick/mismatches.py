"""Notice that the data being priced differs from the data that the model was fitted on."""

from __future__ import annotations

from collections.abc import Collection

from subtick import sessions
from subtick.errors import FitWarning, warn
from subtick.tape import Tape
from subtick.training import Training, has_any, has_sizes, has_trades

# A stream that should have had so many events is not absent by chance.
_MISSED_EVENTS = 200
# Without its trades, a tape shows them as cancels.
_CHANGED_BY_TRADES = frozenset(("bid_cancel", "ask_cancel", "sell_market", "buy_market"))


class Mismatches:
    """Watches one tape, whole or in chunks, and warns once of each way in which it differs.

    The arguments say what the price rests on: which order flow, the sizes at the quotes, and the
    time of day in UTC.
    """

    def __init__(
        self, training: Training, streams: Collection[str], sizes: bool, season: bool
    ) -> None:
        self._training = training
        self._rows = 0
        self._unseen = [name for name in streams if training.shares.get(name)]
        applies = {
            Mismatches._other_symbol: training.symbol,
            Mismatches._missing_streams: self._unseen,
            Mismatches._new_trades: (
                training.has_trades is False and _CHANGED_BY_TRADES.intersection(streams)
            ),
            Mismatches._missing_sizes: sizes and training.has_sizes,
            Mismatches._changed_clocks: season,
        }
        self._checks = [check for check, applicable in applies.items() if applicable]

    def warn_of(self, tape: Tape) -> None:
        """Take in the next rows."""
        self._rows += len(tape)
        for check in self._checks.copy():
            if message := check(self, tape):
                warn(message, FitWarning)
                self._checks.remove(check)

    def _other_symbol(self, tape: Tape) -> str | None:
        if not tape.symbol or tape.symbol == self._training.symbol:
            return None
        return f"the model was fitted on {self._training.symbol}, and this is {tape.symbol}"

    def _missing_streams(self, tape: Tape) -> str | None:
        # Judged on all rows so far, since one chunk may well lack a stream.
        self._unseen = [name for name in self._unseen if not has_any(tape, [name])]
        shares = self._training.shares
        missing = [name for name in self._unseen if shares[name] * self._rows >= _MISSED_EVENTS]
        if not missing:
            return None
        return (
            f"the tape has no {', '.join(missing)}, which the model was fitted on, so "
            "its prices may be biased; is a file of trades missing?"
        )

    def _new_trades(self, tape: Tape) -> str | None:
        if not has_trades(tape):
            return None
        return (
            "the tape has trades and the model was fitted without, so its prices may be "
            "biased; read the training data and this tape both with trades, or both without"
        )

    def _missing_sizes(self, tape: Tape) -> str | None:
        if not len(tape) or has_sizes(tape):
            return None
        return (
            "the tape has no sizes at the quotes, which the model was fitted on, so its "
            "prices stay at or near the mid; give bid_size and ask_size, or fit without them"
        )

    def _changed_clocks(self, tape: Tape) -> str | None:
        end, zone = self._training.end, self._training.timezone
        if end is None or not tape.has_dates:
            return None
        times = end, int(tape.time[0]), int(tape.time[-1])
        if len({sessions.utc_offset(time, zone) for time in times}) == 1:
            return None
        return (
            f"the clocks in {zone} changed between the training data and this tape, "
            "so the filter's season of the day is shifted; fit on days after the change"
        )
