from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from subtick.arrays import Floats, Ints

_Shape: TypeAlias = float | Floats
_Market: TypeAlias = tuple[float, _Shape, float]
_Design: TypeAlias = tuple[float, int, int, int]

LEAST_ROOM: int
SCALES: int

class Simulator:
    def __init__(
        self, streams: list[tuple[float, _Shape, bool]], sigma: float, duration: float, seed: int
    ) -> None: ...
    @property
    def finished(self) -> bool: ...
    def advance(
        self, time: Floats, price: Floats, stream: NDArray[np.uint8], threads: int | None
    ) -> int: ...

def rises_with_price(code: int) -> bool: ...
def responses(market: _Market, design: _Design, out: Floats, threads: int | None) -> None: ...
def simulated_statistics(markets: list[_Market], design: _Design) -> Floats: ...
def statistics(counts: Ints) -> Floats: ...
