import numpy as np
from numpy.typing import NDArray

from subtick._core.pricing import Pricer
from subtick.arrays import Floats, Ints
from subtick.columns import Columns

CELLS: int
CELLS_PER_TICK: int

def pricer(parameters: str, settings: str) -> Pricer: ...
def gradient_layout() -> list[tuple[str, int]]: ...
def score(
    parameters: str, stretches: list[tuple[Columns, int, int]], block: int, threads: int | None
) -> tuple[float, Floats]: ...
def smooth(
    parameters: str, max_gap: int, columns: Columns, tick: tuple[float, float], level: float
) -> list[Floats]: ...
def trace(
    parameters: str, max_gap: int, columns: Columns, at: Ints | None, with_laws: bool
) -> tuple[Floats, NDArray[np.float32]]: ...
def check_flow(
    parameters: str, max_gap: int, columns: Columns
) -> tuple[Floats, float, list[int], float]: ...
