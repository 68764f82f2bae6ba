"""The paper's estimator on a tape: the rank of the order count in a trailing window."""

from subtick.methods.window.model import WindowModel

__all__ = ["WindowModel"]
