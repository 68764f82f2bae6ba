"""The types of arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Times: TypeAlias = NDArray[Any]
"""Float64 seconds or int64 nanoseconds."""
