"""The types and the layout of arrays."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Times: TypeAlias = NDArray[Any]
"""Float64 seconds or int64 nanoseconds."""


def contiguous(array: ArrayLike, dtype: Any) -> NDArray[Any]:
    """The array in the layout that Rust borrows, copied only if it has another."""
    return np.require(array, dtype, ["C", "A", "E"])


def translated(codes: NDArray[np.uint8], table: NDArray[Any]) -> NDArray[Any]:
    """`table[codes]` for a table of bytes: several times quicker, since no code is widened."""
    return np.frombuffer(bytearray(codes).translate(table.tobytes().ljust(256)), table.dtype)
