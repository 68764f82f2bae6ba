"""The baselines and the blend."""

import numpy as np
from numpy.typing import NDArray

from subtick._core.pricing import Pricer
from subtick.arrays import Ints
from subtick.columns import Columns

INPUTS: list[str]
LANES: int
UNREST: int

def blend(parameters: str, settings: str) -> Pricer: ...
def blend_sample(
    parameters: str, max_gap: int, columns: Columns, at: Ints
) -> NDArray[np.float32]: ...
def weighted_mid(parameters: str, settings: str) -> Pricer: ...
def microprice(parameters: str, settings: str) -> Pricer: ...
def uncertainty_zones(parameters: str, settings: str) -> Pricer: ...
