"""Score methods out of sample, as forecasts of the mid."""

from subtick.evaluation.comparison import evaluate

__all__ = ["evaluate"]
