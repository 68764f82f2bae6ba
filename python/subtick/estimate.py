"""What a model says of a tape."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from subtick.arrays import Floats, Ints
from subtick.plots.price import Prices, plot_estimate
from subtick.tape import Tape

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """The efficient price and its interval at each time, in the instrument's currency."""

    time: Ints
    price: Floats
    lower: Floats
    upper: Floats
    method: str
    level: float
    horizon: float | None
    """The seconds ahead at which the price forecasts the mid; None for the efficient price."""
    tape: Tape

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<Estimate: {len(self):,} prices by {self.method}>"

    def to_polars(self) -> pl.DataFrame:
        """The columns `time` (int64 nanoseconds), `price`, `lower` and `upper`."""
        import polars as pl

        columns = ("time", "price", "lower", "upper")
        return pl.DataFrame({name: getattr(self, name) for name in columns})

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """Draw the price, with a close-up between bid and ask. `path` saves the picture."""
        return plot_estimate(Prices(**vars(self)), path)
