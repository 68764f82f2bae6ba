"""Price many days, each with a model that was fitted on earlier days only.

`days` finds the days, `walk` prices a run of them, `workers` spreads the runs over an executor,
and `folder` keeps the results.
"""

from subtick.backtesting.run import backtest

__all__ = ["backtest"]
