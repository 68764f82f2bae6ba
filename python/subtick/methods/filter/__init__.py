"""The Bayes filter: the law of the efficient price, given all order flow and quotes so far."""

from subtick.methods.filter.model import FilterModel

__all__ = ["FilterModel"]
