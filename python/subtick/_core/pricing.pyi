from datetime import datetime
from typing import SupportsFloat, SupportsIndex, TypeAlias

import numpy as np
from typing_extensions import Self

from subtick.arrays import Floats, Ints
from subtick.columns import Columns

_Time: TypeAlias = SupportsIndex | np.datetime64 | datetime

class Pricer:
    def run(self, columns: Columns, at: Ints, each_row: bool) -> list[list[Floats]]: ...
    def state(self) -> str: ...
    def restore(self, state: str) -> None: ...

class Live:
    def __new__(cls, pricer: Pricer) -> Self: ...
    def update(
        self,
        time: _Time,
        event: str,
        size: SupportsFloat | None,
        bid: SupportsFloat,
        ask: SupportsFloat,
        bid_size: SupportsFloat | None = None,
        ask_size: SupportsFloat | None = None,
    ) -> float: ...
    @property
    def time(self) -> int | None: ...
    def _read(self, time: _Time | None) -> tuple[float, float, float]: ...
    def _copy(self) -> Pricer: ...
    def _adopt(self, pricer: Pricer) -> None: ...

def mid(parameters: str, settings: str) -> Pricer: ...
def price_file(
    time: Ints, prices: list[tuple[str, Floats]], metadata: list[tuple[str, str]]
) -> bytes: ...
