"""The mid: the baseline that every other method must beat."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from subtick import _core
from subtick.model import Model
from subtick.tape import Tape


class MidModel(Model):
    """Halfway between bid and ask."""

    method = "mid"
    _rule = staticmethod(_core.pricing.mid)

    @classmethod
    def _fit(cls, tapes: Sequence[Tape]) -> dict[str, Any]:
        return {}
